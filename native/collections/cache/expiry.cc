// How a part finds expired entries that nobody asks for: writes sweep the index a little at a time.
#include <chrono>

#include "collections/cache/part.h"

namespace offheap::cache {
namespace {

constexpr uint32_t kBucketsPerRound = 4;
constexpr int kMaxRounds = 256;
constexpr uint32_t kWritesBetweenSweeps = 32;
constexpr uint32_t kMaxBucketsAtOnce = 8192;

template <typename Clock>
uint64_t MillisecondsOn() {
  const auto time = Clock::now().time_since_epoch();
  return std::max<int64_t>(std::chrono::duration_cast<std::chrono::milliseconds>(time).count(), 0);
}

}  // namespace

// Only the wall clock means the same after a restart, and in every container.
uint64_t Part::Now() const {
  return seal_ != nullptr ? MillisecondsOn<std::chrono::system_clock>()
                          : MillisecondsOn<std::chrono::steady_clock>();
}

// Sweeps for as long as that pays, so that expired entries go before live ones are evicted.
void Part::ExpireSome() {
  if (state_.expiring_count == 0) return;
  if (writes_until_sweep_ > 0) {
    --writes_until_sweep_;
    return;
  }
  const uint64_t now = Now();
  uint64_t earliest = Header::kNever;
  int rounds = 0;
  while (now >= state_.earliest_expiry && rounds < kMaxRounds &&
         Sweep(kBucketsPerRound, now, &earliest) >= kBucketsPerRound / 2) {
    ++rounds;
  }
  if (rounds == 0 && now >= state_.earliest_expiry) writes_until_sweep_ = kWritesBetweenSweeps;
}

void Part::Expire() {
  if (state_.expiring_count == 0) return;
  const uint64_t now = Now();
  if (now < state_.earliest_expiry) return;
  BeginChange();
  uint64_t earliest = Header::kNever;
  Sweep(std::min(index_.size(), kMaxBucketsAtOnce), now, &earliest);
  if (index_.size() <= kMaxBucketsAtOnce) state_.earliest_expiry = earliest;
}

// Returns how many entries it removed, and lowers `earliest` to the expiry of any that it kept.
size_t Part::Sweep(uint32_t bucket_count, uint64_t now, uint64_t* earliest) {
  size_t removed = 0;
  for (; bucket_count > 0; --bucket_count) {
    const uint32_t number = state_.sweep_bucket < index_.size() ? state_.sweep_bucket : 0;
    state_.sweep_bucket = number + 1;
    index_.ForEachIn(number, [&](Slot slot) { Prefetch(pages_.At(PositionOf(slot))); });
    index_.ForEachIn(number, [&](Slot slot) {
      const Entry entry = EntryAt(slot);
      if (entry.header.expiry > now) {
        *earliest = std::min(*earliest, entry.header.expiry);
      } else {
        Remove(entry);
        ++removed;
      }
    });
  }
  counters_.expirations += removed;
  return removed;
}

}  // namespace offheap::cache
