#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "memory/region.h"

namespace offheap::table {

// Thrown when a table would pass what it may hold.
struct OverLimit {
  size_t needed;  // What it would have held in all.
};

// Counts the memory of one map or set. Any thread may use it.
class Meter {
 public:
  // `record_id` is a record in the tracker to keep up to date, or 0.
  Meter(size_t allowed, uint64_t record_id) : allowed_(allowed), record_id_(record_id) {}

  size_t used() const { return used_.load(std::memory_order_relaxed); }
  void Allow(size_t size) { allowed_ = size; }

  // Throws OverLimit, unless `is_forced`.
  void Take(size_t size, bool is_forced);
  void Give(size_t size) noexcept;

 private:
  std::atomic<size_t> used_{0};
  std::atomic<size_t> allowed_;
  const uint64_t record_id_;
};

// Zeroed memory that a meter counts.
class Chunk {
 public:
  // `kForced` is for a chunk that is about to replace a larger one, or is small and brief.
  enum class Need : uint8_t { kLimited, kForced };

  // Throws OverLimit or std::bad_alloc.
  static std::shared_ptr<Chunk> Allocate(const std::shared_ptr<Meter>& meter, size_t size,
                                         Need need = Need::kLimited) {
    return std::make_shared<Chunk>(meter, size, need);
  }

  Chunk(std::shared_ptr<Meter> meter, size_t size, Need need);
  Chunk(const Chunk&) = delete;
  Chunk& operator=(const Chunk&) = delete;
  ~Chunk();

  uint8_t* data() const { return data_; }
  // At least what was asked for.
  size_t size() const { return size_; }

  // How many saves have yet to read this. Meanwhile what it holds must not change.
  std::atomic<uint32_t> readers{0};

 private:
  const std::shared_ptr<Meter> meter_;
  const size_t size_;
  uint8_t* data_ = nullptr;
  std::optional<Region> region_;
};

}  // namespace offheap::table
