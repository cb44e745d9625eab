#pragma once

#include "data/page_sorters/slots.h"

namespace offheap {

// As KeyWords, for the slots that lib/data/page-sorters/normalized-key.ts writes: the words of the
// prefix, then those of the rest of the key, and last the pointer, which keeps the order stable.
class PrefixWords {
 public:
  static constexpr size_t kPointerSize = 8;

  PrefixWords(const Slots& slots, size_t prefix_size, bool has_rest)
      : slots_(&slots), prefix_size_(prefix_size), has_rest_(has_rest) {}

  uint64_t operator()(const uint8_t* slot) const {
    if (part_ == Part::kPrefix) return SwapBytes(LoadShort(slot + offset_, Next(prefix_size_)));
    const uint64_t pointer = PointerIn(slot);
    if (part_ == Part::kPointer) return pointer;
    return SwapBytes(slots_->ReadFromBack(pointer + kLengthSize + offset_, Next(RestSize(slot))));
  }

  // No key is a prefix of another, so where one of the slots that agree ends, they all do.
  bool Advance(const uint8_t* slot) {
    if (part_ == Part::kPointer) return false;
    offset_ += 8;
    if (part_ == Part::kPrefix) {
      if (offset_ < prefix_size_) return true;
      offset_ = 0;
      part_ = has_rest_ ? Part::kRest : Part::kPointer;
    } else if (offset_ >= RestSize(slot)) {
      part_ = Part::kPointer;
    }
    return true;
  }

 private:
  enum class Part : uint8_t { kPrefix, kRest, kPointer };
  static constexpr size_t kLengthSize = 4;

  // How many bytes of a part of `size` bytes are in this word.
  size_t Next(uint64_t size) const {
    return size > offset_ ? std::min<uint64_t>(size - offset_, 8) : 0;
  }

  uint64_t PointerIn(const uint8_t* slot) const { return Load<uint64_t>(slot + prefix_size_); }

  uint64_t RestSize(const uint8_t* slot) const {
    return std::min(slots_->ReadFromBack(PointerIn(slot), kLengthSize), slots_->byte_size());
  }

  const Slots* slots_;
  size_t prefix_size_;
  bool has_rest_;
  Part part_ = Part::kPrefix;
  uint64_t offset_ = 0;
};

}  // namespace offheap
