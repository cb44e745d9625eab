#pragma once

#include <atomic>
#include <cstdint>

#include "os/file_lock.h"

namespace offheap::cache {

// Locks words in a file that processes share. A locked word names its holder by a random ticket,
// and each holder keeps a file lock on the byte that belongs to its ticket. So the system itself
// says whether a holder is still there, in whatever container, and no process id is involved.
//
// A word is taken from a holder that has gone, but never from one that has only stopped, which
// could go on writing at any time. Waiting for that one ends in failure instead.
class ProcessLock {
 public:
  using Word = std::atomic<uint64_t>;
  static_assert(Word::is_always_lock_free && sizeof(Word) == 8);

  // The byte of a ticket lies this far into the file, well past its end. No ticket is 0: that byte
  // is locked while the file is being made.
  static constexpr uint64_t kFirstByte = uint64_t{1} << 48;

  // Takes a ticket. Returns 0, or a negative libuv error number.
  int Open(int fd) noexcept;

  // Returns false if the holder has kept the word for too long.
  bool Acquire(Word& word) noexcept {
    uint64_t free = 0;
    const uint64_t mine = ticket_ << kTicketShift | (++turn_ & kTurnMask) << 1;
    return word.compare_exchange_strong(free, mine, std::memory_order_acquire) || Wait(word, mine);
  }

  static void Release(Word& word) noexcept { word.store(0, std::memory_order_release); }

 private:
  // A word has a ticket, a number that differs from one turn to the next, and the stalled bit.
  static constexpr int kTicketShift = 24;
  static constexpr uint64_t kTurnMask = (1 << (kTicketShift - 1)) - 1;
  static constexpr uint64_t kStalled = 1;

  bool Wait(Word& word, uint64_t mine) const noexcept;
  bool HasGone(uint64_t holder) const noexcept;

  os::FileLocks locks_;
  uint64_t ticket_ = 0;
  uint64_t turn_ = 0;
};

}  // namespace offheap::cache
