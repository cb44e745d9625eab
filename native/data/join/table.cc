#include "data/join/table.h"

#include <algorithm>
#include <stdexcept>

namespace offheap {

void Table::Allocate(PagePool& pool, const std::vector<size_t>& region_sizes) {
  size_t bucket_count = 0;
  regions_.clear();
  for (const size_t size : region_sizes) {
    regions_.push_back({bucket_count, size});
    bucket_count += size;
  }
  page_bits_ = TrailingZeros(pool.page_size() / sizeof(Bucket));
  pages_.resize(pool.PagesFor(bucket_count * sizeof(Bucket)));
  for (Bucket*& page : pages_) {
    page = reinterpret_cast<Bucket*>(pool.Take(pool.page_size()));
    if (page == nullptr) throw std::out_of_range("no page for the table");
  }
}

void Table::Release(PagePool& pool) {
  for (const Bucket* page : pages_) {
    pool.Give(reinterpret_cast<const uint8_t*>(page), pool.page_size());
  }
  pages_.clear();
  regions_.assign(regions_.size(), Region{});
}

void Table::ClearRegion(const Job& job, size_t partition) {
  const size_t end = regions_[partition].begin + regions_[partition].size;
  for (size_t index = regions_[partition].begin; index < end;) {
    const size_t stop = std::min(end, ((index >> page_bits_) + 1) << page_bits_);
    job.Checkpoint();
    std::fill_n(&buckets()[index], stop - index, Bucket());
    index = stop;
  }
}

}  // namespace offheap
