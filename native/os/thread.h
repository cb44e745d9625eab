#pragma once

#include <cstddef>

// The system calls for threads.
namespace offheap::os {

// The system's own choice can be as little as 128 KiB. Only the part in use takes memory.
constexpr size_t kThreadStackSize = size_t{1} << 20;

class ThreadBody {
 public:
  virtual void Run() noexcept = 0;

 protected:
  ~ThreadBody() = default;
};

// Runs `body` on a new thread that nobody joins. False if the system refuses one.
bool StartThread(ThreadBody& body) noexcept;

// Keeps a sleeping thread from being woken on the core of the thread that wakes it. Linux does that
// even while another core is idle, if it does not know that they share a cache, as in some virtual
// machines. The sleeper would then wait for a waker that goes on working.
struct WakePlacement {
  // On the thread that will sleep.
  static WakePlacement OfThisThread() noexcept;

  // On the waker, just before it wakes the thread.
  void AvoidThisCore() noexcept;
  // On the thread, once it is awake: it may run on any of its cores again.
  void Restore() const noexcept;

  int thread_id = 0;
  int avoided_core = -1;
};

// How many cores the process may keep busy, by its affinity and its container's quota. At least 1.
size_t CoreCount() noexcept;

}  // namespace offheap::os
