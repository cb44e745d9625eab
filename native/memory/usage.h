#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <unordered_set>

namespace offheap {

// The process-wide counters behind memoryUsage().
class Usage {
 public:
  struct Snapshot {
    double live_bytes;
    double peak_bytes;
    double cached_bytes;
    double quarantined_bytes;
  };

  static Usage& Get();

  void AddHeld(int64_t bytes) noexcept;
  void AddQuarantined(int64_t bytes) noexcept;

  // Each thread's cache moves blocks in and out without calling the addon, and keeps its size in
  // `cached_bytes`, which must stay valid until RemoveCache.
  void AddCache(const std::atomic<double>* cached_bytes);
  void RemoveCache(const std::atomic<double>* cached_bytes) noexcept;

  Snapshot Read();

 private:
  std::atomic<int64_t> held_{0};  // Live or cached.
  std::atomic<int64_t> peak_{0};
  std::atomic<int64_t> quarantined_{0};
  std::mutex mutex_;
  std::unordered_set<const std::atomic<double>*> caches_;
};

}  // namespace offheap
