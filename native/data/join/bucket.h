#pragma once

#include "data/join/row.h"

namespace offheap {

// One cache line of a table: eight slots, which fill in order. A slot has the address of the first
// row with some key, and the salt of that key, which is the low 15 bits of its hash. Seven bits of
// each salt lie together in one word, so a search compares them all at once and seldom branches.
class Bucket {
 public:
  static constexpr size_t kSlotCount = 8;

  struct Place {
    size_t slot;
    uint8_t* row;
  };

  bool IsFull() const { return tags_ >> 63 != 0; }

  // The first slot with the hash's salt and a row that `accepts`. The row is null if there is none.
  template <typename Accepts>
  Place Find(uint64_t hash, const Accepts& accepts) const {
    const uint64_t differences = tags_ ^ TagOf(hash) * kLowBits;
    // The high bit of each byte that is 0. A borrow may flag a used slot after it, to no harm.
    uint64_t flags = (differences - kLowBits) & ~differences & kHighBits;
    for (; flags != 0; flags &= flags - 1) {
      const auto slot = static_cast<size_t>(TrailingZeros(flags)) / 8;
      const uint64_t entry = Load<uint64_t>(EntryAt(slot) - 1) >> 8;
      if (entry >> row::kAddressBits == RestOf(hash) && accepts(row::At(entry))) {
        return {slot, row::At(entry)};
      }
    }
    return {0, nullptr};
  }

  // Takes the first empty slot, which there must be.
  void Add(uint64_t hash, const uint8_t* row) {
    const auto slot = static_cast<size_t>(TrailingZeros(~tags_ & kHighBits)) / 8;
    tags_ |= TagOf(hash) << (8 * slot);
    Set(slot, hash, row);
  }

  // For a slot that has the hash's salt.
  void Set(size_t slot, uint64_t hash, const uint8_t* row) {
    const uint64_t entry = RestOf(hash) << row::kAddressBits | reinterpret_cast<uintptr_t>(row);
    Store(&entries_[kEntrySize * slot], static_cast<uint32_t>(entry));
    Store(&entries_[kEntrySize * slot + 3], static_cast<uint32_t>(entry >> 24));
  }

 private:
  static constexpr size_t kEntrySize = 7;
  static constexpr uint64_t kLowBits = 0x0101010101010101;
  static constexpr uint64_t kHighBits = kLowBits << 7;

  // The high bit tells it from an empty slot.
  static uint64_t TagOf(uint64_t hash) { return (hash & 0x7f) | 0x80; }
  static uint64_t RestOf(uint64_t hash) { return hash >> 8 & 0xff; }

  const uint8_t* EntryAt(size_t slot) const {
    return reinterpret_cast<const uint8_t*>(this) + sizeof tags_ + kEntrySize * slot;
  }

  uint64_t tags_ = 0;
  uint8_t entries_[kEntrySize * kSlotCount] = {};
};

static_assert(sizeof(Bucket) == 64);

}  // namespace offheap
