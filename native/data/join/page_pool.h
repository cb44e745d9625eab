#pragma once

#include <mutex>
#include <vector>

#include "memory/bytes.h"

namespace offheap {

// Cuts slabs, which TypeScript owns, into pages. Threads may share Take and Give.
class PagePool {
 public:
  // Throws std::out_of_range unless `page_size` is a power of two of at least 4 KiB.
  explicit PagePool(size_t page_size);

  size_t page_size() const { return page_size_; }
  size_t page_count() const { return page_count_; }
  size_t taken_size() const { return taken_count_ * page_size_; }
  size_t free_count() const { return page_count_ - taken_count_; }
  size_t PagesFor(size_t size) const { return (size + page_size_ - 1) / page_size_; }

  // Forgets every slab, and the limit.
  void Clear();
  void AddSlab(MutableBytes slab);
  // Take returns nothing that would put more than `count` pages in use.
  void set_limit(size_t count) { limit_ = count; }

  // Adjoining pages that hold `size` bytes, or null. They are not zeroed.
  uint8_t* Take(size_t size);
  void Give(const uint8_t* pages, size_t size);

 private:
  struct Slab {
    uint8_t* data;
    std::vector<bool> is_taken;
    size_t first_free;  // No page before it is free.
  };

  const size_t page_size_;
  std::mutex mutex_;
  std::vector<Slab> slabs_;
  size_t page_count_ = 0;
  size_t taken_count_ = 0;
  size_t limit_ = SIZE_MAX;
};

}  // namespace offheap
