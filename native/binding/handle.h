#pragma once

#include <napi.h>

#include <memory>
#include <utility>

// JavaScript objects that stand for C++ ones. Unwrapping anything else throws std::exception.
namespace offheap {

Napi::Value WrapAs(Napi::Env env, std::shared_ptr<void> object, const void* type);
std::shared_ptr<void> UnwrapAs(const Napi::Value& value, const void* type);

// Its address stands for T. It is not const, so that no linker can fold two of them into one.
template <typename T>
inline char type_marker = 0;

// A handle that keeps `object` until it is collected or its thread ends.
template <typename T>
Napi::Value Wrap(Napi::Env env, std::shared_ptr<T> object) {
  return WrapAs(env, std::move(object), &type_marker<T>);
}

template <typename T>
std::shared_ptr<T> Unwrap(const Napi::Value& value) {
  return std::static_pointer_cast<T>(UnwrapAs(value, &type_marker<T>));
}

}  // namespace offheap
