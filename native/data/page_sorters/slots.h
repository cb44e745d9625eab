#pragma once

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "memory/bytes.h"

namespace offheap {

// Items of one size in a user's pages. They fill the pages from the first, and span none. The user
// can write to the pages at any time, so nothing read from them is trusted.
class Slots {
 public:
  // Throws std::out_of_range unless the pages are of one size and hold `count` slots.
  Slots(const std::vector<MutableBytes>& pages, size_t slot_size, size_t count)
      : page_size_(pages.empty() ? 0 : pages[0].size),
        slot_size_(slot_size),
        in_page_(static_cast<uint32_t>(std::min<size_t>(page_size_ / slot_size, UINT32_MAX))),
        count_(static_cast<uint32_t>(count)) {
    for (const MutableBytes& page : pages) {
      if (page.size != page_size_) throw std::out_of_range("pages of several sizes");
      pages_.push_back(page.data);
    }
    if (in_page_ == 0 || count > UINT32_MAX || count > in_page_ * pages_.size()) {
      throw std::out_of_range("more slots than the pages hold");
    }
  }

  uint32_t count() const { return count_; }

  uint8_t* operator[](uint32_t index) const {
    return pages_[index / in_page_] + index % in_page_ * slot_size_;
  }

  void Swap(uint8_t* a, uint8_t* b) const {
    const size_t size = slot_size_;
    size_t at = 0;
    for (; at + 8 <= size; at += 8) {
      const auto word = Load<uint64_t>(a + at);
      Store(a + at, Load<uint64_t>(b + at));
      Store(b + at, word);
    }
    std::swap_ranges(a + at, a + size, b + at);
  }

  // Up to 8 bytes, as a little-endian number, of the pages laid end to end from the last to the
  // first. Bytes beyond them are 0.
  uint64_t ReadFromBack(uint64_t position, size_t size) const {
    uint64_t word = 0;
    for (size_t done = 0; done < size;) {
      const uint64_t page = (position + done) / page_size_;
      const uint64_t offset = (position + done) % page_size_;
      if (page >= pages_.size()) break;
      const size_t part = std::min<uint64_t>(size - done, page_size_ - offset);
      word |= LoadShort(pages_[pages_.size() - 1 - page] + offset, part) << (8 * done);
      done += part;
    }
    return word;
  }

  uint64_t byte_size() const { return uint64_t{page_size_} * pages_.size(); }

 private:
  std::vector<uint8_t*> pages_;
  size_t page_size_;
  size_t slot_size_;
  uint32_t in_page_;
  uint32_t count_;
};

}  // namespace offheap
