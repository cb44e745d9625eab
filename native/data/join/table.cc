#include "data/join/table.h"

#include <algorithm>
#include <stdexcept>

namespace offheap {

void Table::Allocate(PagePool& pool, const std::vector<size_t>& region_sizes) {
  size_t slot_count = 0;
  regions_.clear();
  for (const size_t size : region_sizes) {
    regions_.push_back({slot_count, size});
    slot_count += size;
  }
  page_bits_ = TrailingZeros(pool.page_size() / sizeof(uint64_t));
  pages_.resize(pool.PagesFor(slot_count * sizeof(uint64_t)));
  for (uint64_t*& page : pages_) {
    page = reinterpret_cast<uint64_t*>(pool.Take(pool.page_size()));
    if (page == nullptr) throw std::out_of_range("no page for the table");
  }
}

void Table::Release(PagePool& pool) {
  for (const uint64_t* page : pages_) {
    pool.Give(reinterpret_cast<const uint8_t*>(page), pool.page_size());
  }
  pages_.clear();
  regions_.assign(regions_.size(), Region{});
}

void Table::ClearRegion(const Job& job, size_t partition) {
  const size_t end = regions_[partition].begin + regions_[partition].size;
  for (size_t slot = regions_[partition].begin; slot < end;) {
    const size_t stop = std::min(end, ((slot >> page_bits_) + 1) << page_bits_);
    job.Checkpoint();
    std::fill_n(&slots()[slot], stop - slot, 0);
    slot = stop;
  }
}

}  // namespace offheap
