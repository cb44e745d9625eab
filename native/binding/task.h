#pragma once

#include <napi.h>

#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "binding/arguments.h"
#include "binding/buffers.h"
#include "binding/handle.h"
#include "data/job/job.h"

// Work off the event loop. A wrong argument throws std::exception or Napi::Error.
namespace offheap {

using TaskResult = std::vector<double>;

// Runs `work` on a pool thread, for the job in info[0]. The promise never rejects: it gives the
// result as an array, or an object that says what failed. TypeScript keeps the memory that the task
// uses alive until then.
Napi::Value StartTask(const Napi::CallbackInfo& info, std::function<TaskResult(Job&)> work);

}  // namespace offheap
