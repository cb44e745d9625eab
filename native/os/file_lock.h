#pragma once

#include <cstdint>

namespace offheap::os {

// Locks on single bytes of a file, which may lie beyond its end. They belong to one opening of the
// file, not to a process or its id, and the system drops them when the last descriptor and the last
// mapping of that opening have gone, however the process ends.
class FileLocks {
 public:
  // The libuv error number for a lock that is not to be had.
  static const int kBusy;

  FileLocks() = default;
  FileLocks(const FileLocks&) = delete;
  FileLocks& operator=(const FileLocks&) = delete;
  ~FileLocks();

  // Call once, with a file that is open for writing. The descriptor may be closed afterwards.
  // Returns 0, or a negative libuv error number.
  int Open(int fd) noexcept;

  // Never waits. Returns 1 if it took the lock, 0 if another opening has it, or a negative libuv
  // error number.
  int TryLock(uint64_t offset) const noexcept;

  void Unlock(uint64_t offset) const noexcept;

  // Whether another opening has the lock. True if the system cannot say.
  bool IsLockedByOther(uint64_t offset) const noexcept;

 private:
  intptr_t file_ = -1;
};

}  // namespace offheap::os
