#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <functional>
#include <mutex>
#include <string>
#include <utility>

#include "data/job/spill_file.h"
#include "data/job/thread_pool.h"

namespace offheap {

// Thrown to leave work that nobody waits for any more.
struct Cancelled {};

// What the tasks of one sort or join share: threads, a way to stop, and the spill file.
class Job {
 public:
  using Part = std::function<void(size_t part)>;

  Job(size_t threads, std::string temp_directory)
      : threads_(threads > 0 ? threads : 1), spill_(std::move(temp_directory)) {}

  size_t threads() const { return threads_; }
  SpillFile& spill() { return spill_; }

  // Running tasks stop when they next look, and those that wait for a core are skipped.
  void Cancel() noexcept;
  void ThrowIfCancelled() const {
    if (is_cancelled_.load(std::memory_order_relaxed)) throw Cancelled{};
  }

  // Every long loop calls this at least once in a millisecond or so. Short tasks of other jobs may
  // run inside it. Throws Cancelled.
  void Checkpoint() const {
    ThrowIfCancelled();
    ThreadPool::GiveWay();
  }

  // Calls `work(begin, end)` for consecutive steps of a range, with a checkpoint between them.
  template <typename Work>
  void InSteps(size_t begin, size_t end, const Work& work) const {
    constexpr size_t kStepSize = size_t{1} << 14;
    for (;;) {
      const size_t stop = std::min(end, begin + kStepSize);
      work(begin, stop);
      if (stop == end) return;
      begin = stop;
      Checkpoint();
    }
  }

  // For a task that writes to the user's memory. It must look for Cancel before its first write.
  std::unique_lock<std::mutex> LockUserPages() { return std::unique_lock(user_pages_); }

  // Runs parts 0 to `count` - 1, handed out in order, on this thread and on idle ones of the
  // pool. There may be none, so a part must not wait for a later one.
  // After an exception or Cancel no part starts, and the first exception is thrown here.
  void ParallelFor(size_t count, const Part& part, size_t max_workers = SIZE_MAX) const;

 private:
  const size_t threads_;
  std::atomic<bool> is_cancelled_{false};
  std::mutex user_pages_;
  SpillFile spill_;
};

}  // namespace offheap
