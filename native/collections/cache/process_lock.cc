#include "collections/cache/process_lock.h"

#include <algorithm>
#include <chrono>
#include <thread>

#include "collections/seeded_hash.h"

namespace offheap::cache {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int kSpins = 4000;
constexpr int kYields = 8;
constexpr std::chrono::microseconds kFirstNap{50};
constexpr std::chrono::microseconds kLongestNap{2000};
// A nap that lasts longer means that this process was not running, and perhaps nor was the holder.
constexpr std::chrono::milliseconds kLongestCountedNap{20};
constexpr std::chrono::milliseconds kPatience{600};

}  // namespace

int ProcessLock::Open(int fd) noexcept {
  int result = locks_.Open(fd);
  // Only somebody who has locked the whole file can refuse so many tickets.
  for (int tries = 0; result == 0 && tries < 16; ++tries) {
    ticket_ = std::max<uint64_t>(SeededHash::Random().secrets[0] >> kTicketShift, 1);
    result = locks_.TryLock(kFirstByte + ticket_);
  }
  return result == 0 ? os::FileLocks::kBusy : std::min(result, 0);
}

bool ProcessLock::HasGone(uint64_t holder) const noexcept {
  const uint64_t ticket = holder >> kTicketShift;
  return ticket == 0 || ticket == ticket_ || !locks_.IsLockedByOther(kFirstByte + ticket);
}

bool ProcessLock::Wait(Word& word, uint64_t mine) const noexcept {
  uint64_t watched = 0;
  Clock::duration waited{};
  std::chrono::microseconds nap = kFirstNap;
  for (int64_t round = 0;; ++round) {
    uint64_t holder = word.load(std::memory_order_relaxed);
    const bool is_stalled = (holder & kStalled) != 0;
    const bool is_slow = round >= kSpins + kYields;
    if (holder == 0 || ((is_slow || is_stalled) && HasGone(holder))) {
      if (word.compare_exchange_strong(holder, mine, std::memory_order_acquire)) return true;
    } else if (is_stalled) {
      if (word.load() == holder) return false;
    } else if (!is_slow) {
      if (round >= kSpins) std::this_thread::yield();
    } else if (holder != watched) {
      // Others are taking turns, so the word is often free.
      if (watched != 0) round = 0;
      watched = holder;
      waited = {};
      nap = kFirstNap;
    } else if (waited >= kPatience) {
      // From now on nobody waits for this turn of this holder.
      word.compare_exchange_strong(holder, holder | kStalled);
    } else {
      const Clock::time_point start = Clock::now();
      std::this_thread::sleep_for(nap);
      waited += std::min<Clock::duration>(Clock::now() - start, kLongestCountedNap);
      nap = std::min(2 * nap, kLongestNap);
    }
  }
}

}  // namespace offheap::cache
