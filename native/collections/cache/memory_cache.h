#pragma once

#include <array>
#include <mutex>

#include "collections/cache/cache.h"

namespace offheap::cache {

// A cache in the memory of this process. It reserves addresses for its whole limit, and uses only
// as many of them as it has been granted.
class MemoryCache final : public Cache {
 public:
  // `byte_limit` is at least 64 KiB. Throws std::bad_alloc.
  MemoryCache(std::string details, uint64_t record_id, size_t byte_limit, bool is_shared);
  MemoryCache(const MemoryCache&) = delete;
  MemoryCache& operator=(const MemoryCache&) = delete;
  ~MemoryCache() override = default;

  bool is_file() const override { return false; }
  size_t byte_size() const override;

  // Lets the parts take this many more bytes.
  void Grant(size_t size) { credit_ += size; }
  // Takes back at least `size` granted bytes, or all, evicting if it must. Returns how many.
  size_t Reclaim(size_t size);
  // Takes back what has been granted but is not in use.
  size_t ReclaimUnused() { return credit_.exchange(0); }

 private:
  // The memory and the lock of one part.
  struct alignas(64) Home {
    Home() = default;
    Home(const Home&) = delete;
    Home& operator=(const Home&) = delete;
    ~Home() { Free(); }

    void ShrinkTo(size_t kept) noexcept;
    void Free() noexcept;

    std::mutex mutex;
    Counters counters{};
    std::byte* base = nullptr;  // Null once the cache is closed.
    size_t size = 0;
    std::atomic<size_t> committed{0};
  };

  Status Lock(size_t nth) noexcept override;
  bool Unlock(size_t nth) noexcept override;
  size_t Grow(size_t nth, size_t entry_size) noexcept override;
  void OnEmptied(size_t nth) noexcept override;
  void OnClose() noexcept override;

  size_t TakeCredit(size_t least, size_t most);

  const bool is_shared_;
  size_t step_ = 0;  // Memory is committed and given back in multiples of this.
  std::atomic<size_t> credit_{0};
  std::array<Home, kMaxParts> homes_;
};

}  // namespace offheap::cache
