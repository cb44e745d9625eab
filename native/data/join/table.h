#pragma once

#include <vector>

#include "data/job/job.h"
#include "data/join/page_pool.h"
#include "data/join/row.h"

namespace offheap {

// The top bits of a hash choose the partition, the middle ones the slot, the lowest are the salt.
constexpr int kMaxPartitionBits = 6;

inline size_t PartitionOf(uint64_t hash, size_t partition_count) {
  return (hash >> (64 - kMaxPartitionBits)) & (partition_count - 1);
}

// An open-addressed table in pages, with a region for each partition so that threads can fill it
// without locks. A slot is 0, or the salt of a key and the address of the first row that has it.
class Table {
 public:
  static constexpr size_t kSlotsPerRow = 2;
  static constexpr size_t kSizePerRow = kSlotsPerRow * sizeof(uint64_t);

  struct Region {
    size_t begin = 0;
    size_t size = 0;  // 0 if the partition has spilled.

    size_t Home(uint64_t hash) const { return begin + ((hash >> 16 & 0xffffffff) * size >> 32); }
    size_t After(size_t slot) const { return slot + 1 == begin + size ? begin : slot + 1; }
  };

  // A value that a loop can keep in registers.
  class Slots {
   public:
    Slots(uint64_t* const* pages, int page_bits)
        : pages_(pages), page_bits_(page_bits), mask_((size_t{1} << page_bits) - 1) {}

    uint64_t& operator[](size_t slot) const { return pages_[slot >> page_bits_][slot & mask_]; }

    // The first slot from `slot` on that is empty, or has the hash's salt and a row that `accepts`.
    template <typename Accepts>
    uint64_t& Find(const Region& region, size_t slot, uint64_t hash, const Accepts& accepts) const {
      for (;; slot = region.After(slot)) {
        uint64_t& entry = (*this)[slot];
        if ((entry ^ Salt(hash)) <= row::kAddressMask) {
          if (entry == 0 || accepts(row::At(entry))) return entry;
        } else if (entry == 0) {
          return entry;
        }
      }
    }

   private:
    uint64_t* const* pages_;
    int page_bits_;
    size_t mask_;
  };

  static uint64_t Salt(uint64_t hash) { return hash << row::kAddressBits; }

  // One slot always stays empty, to end a search.
  static size_t SlotsFor(size_t row_count) { return kSlotsPerRow * row_count + 1; }

  // Takes the pages for regions of these sizes, which the pool must have, and leaves them dirty.
  void Allocate(PagePool& pool, const std::vector<size_t>& region_sizes);
  // Gives the pages back, after which every partition counts as spilled.
  void Release(PagePool& pool);
  void ClearRegion(const Job& job, size_t partition);

  const Region* regions() const { return regions_.data(); }
  Slots slots() const { return {pages_.data(), page_bits_}; }

 private:
  std::vector<Region> regions_;
  std::vector<uint64_t*> pages_;
  int page_bits_ = 0;
};

}  // namespace offheap
