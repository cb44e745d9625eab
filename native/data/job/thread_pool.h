#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <mutex>

#include "os/thread.h"

namespace offheap {

// Threads that the whole process shares. They start when they are first needed, and then wait for
// work until the process ends. Nothing here allocates memory.
//
// Tasks start in the order that they came. A job has one task at a time, so jobs take turns. A
// thread with no task to start helps one that is running.
class ThreadPool final : private os::ThreadBody {
 public:
  class Task {
   public:
    // A short task takes some milliseconds at most, and need not wait for the end of a long one.
    Task(const void* owner, bool is_short) : owner_(owner), is_short_(is_short) {}

    // The pool calls one of the two, once, and does not touch the task afterwards.
    virtual void Run() noexcept = 0;
    virtual void Skip() noexcept = 0;

   protected:
    ~Task() = default;

   private:
    friend ThreadPool;
    const void* const owner_;
    const bool is_short_;
    Task* next_ = nullptr;
  };

  // Parts of a task, which several threads may work on.
  class Loop {
   public:
    Loop(size_t count, size_t max_workers) : count_(count), max_workers_(max_workers) {}

    // False if no further part should start.
    virtual bool RunPart(size_t part) noexcept = 0;

   protected:
    ~Loop() = default;

   private:
    friend ThreadPool;
    const size_t count_;
    const size_t max_workers_;
    std::atomic<size_t> next_part_{0};
    size_t helper_count_ = 0;
    bool gives_way_ = false;
    Loop* next_ = nullptr;
  };

  // Has a thread for each core that the process may use.
  static ThreadPool& ForComputing();
  // Has a few threads for calls that wait for a disk.
  static ThreadPool& ForBlocking();

  size_t max_threads() const { return max_threads_; }

  // If the system refuses even the first thread, the task runs on this one.
  void Submit(Task& task) noexcept;

  // Skips the tasks of `owner` that have not started.
  void Withdraw(const void* owner) noexcept;

  // Runs the parts on this thread and on idle ones, which have left the loop when it returns.
  void Share(Loop& loop) noexcept;

  // Called now and then by a long task: runs waiting short tasks, for up to half of the time.
  static void GiveWay() noexcept {
    if (short_count_.load(std::memory_order_relaxed) != 0) ForComputing().RunShortTasks();
  }

 private:
  struct Sleeper {
    os::WakePlacement placement;
    std::condition_variable alarm;
    bool is_woken = false;
    Sleeper* next = nullptr;
  };

  explicit ThreadPool(size_t max_threads) : max_threads_(max_threads) {}

  void Run() noexcept override;
  void RunShortTasks() noexcept;

  // These need the lock.
  void Sleep(Sleeper& self, std::unique_lock<std::mutex>& lock);
  void Wake(size_t thread_count);
  template <typename Accepts>
  Task* TakeFirst(const Accepts& accepts);
  Loop* NeediestLoop() const;
  void Help(Loop& loop, std::unique_lock<std::mutex>& lock);

  // How many short tasks wait. Only the pool for computing has any.
  static inline std::atomic<size_t> short_count_{0};

  const size_t max_threads_;
  std::mutex mutex_;
  std::condition_variable helper_has_left_;
  Task* tasks_ = nullptr;
  Task** tasks_end_ = &tasks_;
  Loop* loops_ = nullptr;
  size_t thread_count_ = 0;
  // The last to fall asleep comes first, as its caches are warmest.
  Sleeper* sleepers_ = nullptr;
  // Threads that have been told to wake, and have yet to look for work.
  size_t wake_count_ = 0;
  std::atomic<size_t> task_count_{0};
};

}  // namespace offheap
