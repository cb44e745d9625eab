#pragma once

#include <napi.h>

#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "data/key.h"
#include "data/run.h"

// What the bindings of sort and join share. A wrong argument throws std::exception or Napi::Error.
namespace offheap {

using JobResult = std::vector<double>;

// Runs `work` on a pool thread, for the run in info[0]. The promise never rejects: it gives the
// result as an array, or an object that says what failed. TypeScript keeps the memory that the job
// uses alive until then.
Napi::Value StartJob(const Napi::CallbackInfo& info, std::function<JobResult(Run&)> work);

// The bytes of any typed array, or of a handle from allocateHidden.
MutableBytes BytesArgument(const Napi::Value& value);
std::vector<MutableBytes> BytesListArgument(const Napi::Value& value);
size_t SizeArgument(const Napi::Value& value);
inline Key KeyArgument(const Napi::Value& value) { return Key(BytesArgument(value)); }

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

// Adds the functions that make and end a run.
void ExportRun(Napi::Object exports);

}  // namespace offheap
