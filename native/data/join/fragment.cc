#include "data/join/fragment.h"

#include <algorithm>

namespace offheap {
namespace {

// Moves the records of a page of rows together, and returns their size.
size_t DropHeaders(MutableBytes page, const RecordFormat& format) {
  size_t kept = 0;
  for (size_t at = row::kHeaderSize; at < page.size;) {
    const size_t size = format.SizeOf(page.data + at);
    std::memmove(page.data + kept, page.data + at, size);
    kept += size;
    at += size + row::kHeaderSize;
  }
  return kept;
}

}  // namespace

const std::vector<MutableBytes>& Fragment::Pages() {
  if (!pages_.empty()) pages_.back().size = static_cast<size_t>(at_ - pages_.back().data);
  return pages_;
}

void Fragment::Spill(const RecordFormat& format) {
  for (const MutableBytes& page : Pages()) {
    Write({page.data, is_spilled() ? page.size : DropHeaders(page, format)});
    pool_->Give(page.data, page.size);
  }
  pages_.clear();
  at_ = end_ = nullptr;
  header_size_ = held_size_ = wanted_size_ = 0;
}

bool Fragment::AppendToNewPage(const uint8_t* record, size_t size) {
  const size_t page_size = pool_->page_size();
  if (is_spilled() && size > page_size) {
    Write({record, size});
    count_++;
    return true;
  }
  if (is_spilled() && !pages_.empty()) {
    Write(Pages().back());
    at_ = pages_.back().data;
  } else if (!AddPage(std::max(header_size_ + size, page_size))) {
    return false;
  }
  Put(record, size);
  return true;
}

// A row that is larger than a page has its pages to itself, so no block is larger than both.
bool Fragment::AddPage(size_t size) {
  uint8_t* page = pool_->Take(size);
  wanted_size_ = page == nullptr ? size : 0;
  if (page == nullptr) return false;
  Pages();
  pages_.push_back({page, 0});
  held_size_ += size;
  at_ = page;
  end_ = page + size;
  return true;
}

void Fragment::Write(Bytes block) {
  job_->Checkpoint();
  last_block_ = job_->spill().Append(block, last_block_);
  spilled_size_ += block.size;
}

}  // namespace offheap
