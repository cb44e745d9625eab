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

enum class TaskKind : uint8_t {
  // Keeps a core busy, and calls Job::Checkpoint often. It is skipped if its job is cancelled
  // first.
  kLong,
  // The same, but for some milliseconds at most. It does not wait for the end of a long task.
  kShort,
  // Mostly waits for a disk, on threads that no sort or join takes. Cancel does not skip it.
  kBlocking,
};

// The kind of a task that goes over this many bytes a few times.
inline TaskKind KindForSize(uint64_t byte_size) {
  return byte_size <= uint64_t{1} << 23 ? TaskKind::kShort : TaskKind::kLong;
}

// The kind of a task that sorts records, each of which costs about as much as 32 more bytes.
inline TaskKind KindForSort(uint64_t count, uint64_t byte_size) {
  return KindForSize(byte_size + 32 * count);
}

// Runs `work` on one of the addon's threads, for the job in info[0]. The promise never rejects: it
// gives the result as an array, or an object that says what failed. TypeScript keeps the memory
// that the task uses alive until then, and `work` is destroyed on this thread. If this thread ends
// first, it cancels the job and waits for the task before it frees anything.
Napi::Value StartTask(const Napi::CallbackInfo& info, std::function<TaskResult(Job&)> work,
                      TaskKind kind = TaskKind::kLong);

}  // namespace offheap
