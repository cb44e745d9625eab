#pragma once

#include <napi.h>

#include <cstddef>
#include <cstdint>
#include <stdexcept>

namespace offheap {

// An argument that is a size, an offset or an id.
inline uint64_t SizeArgument(const Napi::Value& value) {
  const int64_t number = value.As<Napi::Number>().Int64Value();
  if (number < 0) throw std::out_of_range("negative size, offset or id");
  return static_cast<uint64_t>(number);
}

template <typename T>
Napi::Value Number(Napi::Env env, T value) {
  return Napi::Number::New(env, static_cast<double>(value));
}

// An ArrayBuffer over memory that we own, or undefined if the runtime forbids such buffers. If
// `finalize` is given, the runtime calls it with `hint` when it has finished with the memory.
inline Napi::Value External(Napi::Env env, void* data, size_t size,
                            napi_finalize finalize = nullptr, void* hint = nullptr) {
  napi_value buffer = nullptr;
  if (napi_create_external_arraybuffer(env, data, size, finalize, hint, &buffer) == napi_ok) {
    return {env, buffer};
  }
  return env.Undefined();
}

}  // namespace offheap
