#pragma once

#include <algorithm>
#include <stdexcept>

#include "memory/bytes.h"

namespace offheap {

// A list of places in some bytes, each as two u32: its start, and its size with a spare top bit.
// They are asked for well before they are copied, which JavaScript has no way to do.
class Ranges {
 public:
  Ranges(MutableBytes bytes, Bytes list) : bytes_(bytes), list_(list) {}

  // Both go through the ranges from `first` on until `packed` ends, even amid a range. They throw
  // std::out_of_range if the ranges end first, or one is outside the bytes.
  void Gather(size_t first, MutableBytes packed) const {
    ForEach(first, packed.size, [&](uint8_t* range, size_t at, size_t size) {
      CopyShort(packed.data + at, range, size);
    });
  }
  void Scatter(size_t first, Bytes packed) const {
    ForEach(first, packed.size, [&](uint8_t* range, size_t at, size_t size) {
      CopyShort(range, packed.data + at, size);
    });
  }

 private:
  static constexpr size_t kEntrySize = 8;
  static constexpr size_t kRangesAhead = 12;

  size_t count() const { return list_.size / kEntrySize; }

  MutableBytes At(size_t index) const {
    if (index >= count()) throw std::out_of_range("too few ranges");
    const size_t start = Load<uint32_t>(list_.data + kEntrySize * index);
    const size_t size = Load<uint32_t>(list_.data + kEntrySize * index + 4) & 0x7fffffff;
    if (start + size > bytes_.size) throw std::out_of_range("range outside the bytes");
    return {bytes_.data + start, size};
  }

  template <typename Copy>
  void ForEach(size_t index, size_t total, const Copy& copy) const {
    for (size_t at = 0; at < total; index++) {
      if (index + kRangesAhead < count()) {
        const MutableBytes later = At(index + kRangesAhead);
        Prefetch(later.data);
        Prefetch(later.data + later.size / 2);
        Prefetch(later.data + later.size);
      }
      const MutableBytes range = At(index);
      const size_t size = std::min(range.size, total - at);
      copy(range.data, at, size);
      at += size;
    }
  }

  MutableBytes bytes_;
  Bytes list_;
};

}  // namespace offheap
