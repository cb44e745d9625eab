#include "collections/cache/memory_cache.h"

#include <new>

#include "memory/usage.h"
#include "os/memory.h"

namespace offheap::cache {
namespace {

constexpr size_t kMinSizeForParts = size_t{4} << 20;
constexpr size_t kMinSizeForHugePages = size_t{32} << 20;
constexpr size_t kMinStep = 16 << 10;
// A part is held for well under a microsecond, which is less than it costs to sleep.
constexpr int kSpins = 100;

}  // namespace

MemoryCache::MemoryCache(std::string details, uint64_t record_id, size_t byte_limit, bool is_shared)
    : Cache(std::move(details), record_id, byte_limit, SeededHash::Random()),
      is_shared_(is_shared) {
  const size_t count = is_shared && byte_limit >= kMinSizeForParts ? kMaxParts : 1;
  // A little is left for what the cache causes elsewhere: page tables, and the scratch buffer.
  const size_t headroom = byte_limit >= kMinSizeForParts ? byte_limit / 128 : 0;
  const size_t size = (byte_limit - headroom) / count / os::PageSize() * os::PageSize();
  const bool is_huge = size >= kMinSizeForHugePages;
  step_ = is_huge ? os::kHugePageSize : std::max(kMinStep, os::PageSize());
  for (size_t nth = 0; nth < count; ++nth) {
    Home& home = homes_[nth];
    home.base = os::Reserve(size, is_huge);
    if (home.base == nullptr) throw std::bad_alloc();
    home.size = size;
    const MutableBytes memory{reinterpret_cast<uint8_t*>(home.base), size};
    parts_.push_back(std::make_unique<Part>(Part::Options{memory, seed_, &home.counters, nullptr}));
    parts_.back()->Allow(0, size);
  }
}

void MemoryCache::Home::ShrinkTo(size_t kept) noexcept {
  const size_t freed = committed.exchange(kept) - kept;
  if (freed > 0) os::Decommit(base + kept, freed);
  Usage::Get().AddHeld(-static_cast<int64_t>(freed));
}

void MemoryCache::Home::Free() noexcept {
  if (base == nullptr) return;
  os::Unreserve(std::exchange(base, nullptr), size);
  Usage::Get().AddHeld(-static_cast<int64_t>(committed.exchange(0)));
}

size_t MemoryCache::byte_size() const {
  size_t total = 0;
  for (const Home& home : homes_) total += home.committed;
  return total;
}

Status MemoryCache::Lock(size_t nth) noexcept {
  Home& home = homes_[nth];
  for (int spins = 0; is_shared_ && !home.mutex.try_lock(); ++spins) {
    if (spins < kSpins) continue;
    home.mutex.lock();
    break;
  }
  if (home.base != nullptr) return Status::kYes;
  Unlock(nth);
  return Status::kClosed;
}

bool MemoryCache::Unlock(size_t nth) noexcept {
  if (is_shared_) homes_[nth].mutex.unlock();
  return true;
}

// Takes up to `most`, or nothing if there is less than `least`.
size_t MemoryCache::TakeCredit(size_t least, size_t most) {
  for (size_t credit = credit_; credit >= least;) {
    const size_t taken = std::min(credit, most);
    if (credit_.compare_exchange_weak(credit, credit - taken)) return taken;
  }
  return 0;
}

size_t MemoryCache::Grow(size_t nth, size_t entry_size) noexcept {
  Home& home = homes_[nth];
  Part& part = *parts_[nth];
  const size_t committed = home.committed.load(std::memory_order_relaxed);
  const size_t needed = std::min(part.BytesToAdd(entry_size), home.size);
  if (needed <= committed) return 0;

  const size_t more = std::min((needed + step_ - 1) / step_ * step_, home.size) - committed;
  if (TakeCredit(more, more) == 0) {
    part.Allow(committed, committed);
    return more;
  }
  if (os::Commit(home.base + committed, more)) {
    home.committed = committed + more;
    Usage::Get().AddHeld(static_cast<int64_t>(more));
    part.Allow(committed + more, home.size);
  } else {
    Grant(more);
  }
  return 0;
}

void MemoryCache::OnEmptied(size_t nth) noexcept {
  Home& home = homes_[nth];
  const size_t freed = home.committed;
  parts_[nth]->Allow(0, home.size);
  home.ShrinkTo(0);
  Grant(freed);
}

size_t MemoryCache::Reclaim(size_t size) {
  size_t freed = TakeCredit(0, size);
  // Each part gives its share. Another round makes up for any that had less.
  for (int round = 0; round < 2; ++round) {
    for (size_t nth = 0; nth < part_count() && freed < size; ++nth) {
      Use(nth, [&](Part& part) {
        Home& home = homes_[nth];
        const size_t committed = home.committed;
        // Shrinking visits the whole index, so it is not done for a few bytes at a time.
        const size_t share = (size - freed) / (round == 0 ? part_count() - nth : 1);
        const size_t given = std::min(std::max(share, committed / 32), committed);
        const size_t kept = (committed - given) / step_ * step_;
        part.Shrink(kept);
        home.ShrinkTo(kept);
        freed += committed - kept;
        return Status::kYes;
      });
    }
  }
  return freed < size ? freed + TakeCredit(0, size - freed) : freed;
}

void MemoryCache::OnClose() noexcept {
  for (Home& home : homes_) {
    const std::lock_guard lock(home.mutex);
    home.Free();
  }
}

}  // namespace offheap::cache
