#include "memory/usage.h"

#include <algorithm>

namespace offheap {

Usage& Usage::Get() {
  // Never destroyed: other threads may still be running when the process exits.
  static auto* usage = new Usage;
  return *usage;
}

void Usage::AddHeld(int64_t bytes) noexcept {
  const int64_t held = held_ += bytes;
  int64_t peak = peak_;
  while (held > peak && !peak_.compare_exchange_weak(peak, held)) {
  }
}

void Usage::AddQuarantined(int64_t bytes) noexcept { quarantined_ += bytes; }

void Usage::AddCache(const std::atomic<double>* cached_bytes) {
  const std::lock_guard lock(mutex_);
  caches_.insert(cached_bytes);
}

void Usage::RemoveCache(const std::atomic<double>* cached_bytes) noexcept {
  const std::lock_guard lock(mutex_);
  caches_.erase(cached_bytes);
}

Usage::Snapshot Usage::Read() {
  const std::lock_guard lock(mutex_);
  double cached = 0;
  for (const auto* cache : caches_) cached += *cache;
  const auto held = static_cast<double>(held_);
  return {std::max(0.0, held - cached), std::max(held, static_cast<double>(peak_)), cached,
          static_cast<double>(quarantined_)};
}

}  // namespace offheap
