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

// How many cores the process may keep busy, by its affinity and its container's quota. At least 1.
size_t CoreCount() noexcept;

}  // namespace offheap::os
