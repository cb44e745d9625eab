#include "data/join/page_pool.h"

#include <algorithm>
#include <stdexcept>

#include "data/join/row.h"

namespace offheap {
namespace {

void Mark(std::vector<bool>& is_taken, size_t first, size_t count, bool value) {
  std::fill_n(is_taken.begin() + static_cast<ptrdiff_t>(first), count, value);
}

}  // namespace

PagePool::PagePool(size_t page_size) : page_size_(page_size) {
  if (page_size < 4096 || (page_size & (page_size - 1)) != 0) throw std::out_of_range("page size");
}

void PagePool::Clear() {
  slabs_.clear();
  page_count_ = taken_count_ = 0;
  limit_ = SIZE_MAX;
}

void PagePool::AddSlab(MutableBytes slab) {
  const auto address = reinterpret_cast<uintptr_t>(slab.data);
  if (address % sizeof(uint64_t) != 0 || address + slab.size > row::kAddressMask) {
    throw std::out_of_range("slab at an address that a slot cannot hold");
  }
  const size_t count = slab.size / page_size_;
  slabs_.push_back({slab.data, std::vector<bool>(count), 0});
  page_count_ += count;
}

uint8_t* PagePool::Take(size_t size) {
  const size_t count = PagesFor(size);
  const std::lock_guard<std::mutex> lock(mutex_);
  if (taken_count_ + count > std::min(limit_, page_count_)) return nullptr;
  for (Slab& slab : slabs_) {
    const size_t end = slab.is_taken.size();
    while (slab.first_free < end && slab.is_taken[slab.first_free]) slab.first_free++;
    for (size_t first = slab.first_free, page = first; page < end; page++) {
      if (slab.is_taken[page]) {
        first = page + 1;
      } else if (page + 1 - first == count) {
        Mark(slab.is_taken, first, count, true);
        taken_count_ += count;
        return slab.data + first * page_size_;
      }
    }
  }
  return nullptr;
}

void PagePool::Give(const uint8_t* pages, size_t size) {
  const std::lock_guard<std::mutex> lock(mutex_);
  for (Slab& slab : slabs_) {
    const size_t first =
        (reinterpret_cast<uintptr_t>(pages) - reinterpret_cast<uintptr_t>(slab.data)) / page_size_;
    if (first >= slab.is_taken.size()) continue;
    Mark(slab.is_taken, first, PagesFor(size), false);
    slab.first_free = std::min(slab.first_free, first);
    taken_count_ -= PagesFor(size);
    return;
  }
}

}  // namespace offheap
