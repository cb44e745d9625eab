#pragma once

#include <utility>
#include <vector>

#include "data/job/job.h"
#include "data/join/bucket.h"
#include "data/join/page_pool.h"

namespace offheap {

// The top bits of a hash choose the partition, the middle ones the bucket, the lowest the salt.
constexpr int kMaxPartitionBits = 6;

inline size_t PartitionOf(uint64_t hash, size_t partition_count) {
  return (hash >> (64 - kMaxPartitionBits)) & (partition_count - 1);
}

// An open-addressed table of buckets in pages, with a region for each partition so that threads can
// fill it without locks.
class Table {
 public:
  static constexpr size_t kSlotsPerRow = 2;
  static constexpr size_t kSizePerRow = kSlotsPerRow * sizeof(Bucket) / Bucket::kSlotCount;

  struct Region {
    size_t begin = 0;
    size_t size = 0;  // 0 if the partition has spilled.

    size_t Home(uint64_t hash) const { return begin + ((hash >> 16 & 0xffffffff) * size >> 32); }
    size_t After(size_t bucket) const { return bucket + 1 == begin + size ? begin : bucket + 1; }
  };

  // A value that a loop can keep in registers.
  class Buckets {
   public:
    Buckets(Bucket* const* pages, int page_bits)
        : pages_(pages), page_bits_(page_bits), mask_((size_t{1} << page_bits) - 1) {}

    Bucket& operator[](size_t index) const { return pages_[index >> page_bits_][index & mask_]; }

    // The bucket that has the key, and its place there; or one that has room for it, and no row.
    template <typename Accepts>
    std::pair<Bucket*, Bucket::Place> Find(const Region& region, uint64_t hash,
                                           const Accepts& accepts) const {
      for (size_t index = region.Home(hash);; index = region.After(index)) {
        Bucket& bucket = (*this)[index];
        const Bucket::Place place = bucket.Find(hash, accepts);
        if (place.row != nullptr || !bucket.IsFull()) return {&bucket, place};
      }
    }

   private:
    Bucket* const* pages_;
    int page_bits_;
    size_t mask_;
  };

  // Some bucket always has room, to end a search.
  static size_t BucketsFor(size_t rows) { return kSlotsPerRow * rows / Bucket::kSlotCount + 1; }

  // Takes the pages for regions of these sizes, which the pool must have, and leaves them dirty.
  void Allocate(PagePool& pool, const std::vector<size_t>& region_sizes);
  // Gives the pages back, after which every partition counts as spilled.
  void Release(PagePool& pool);
  void ClearRegion(const Job& job, size_t partition);

  const Region* regions() const { return regions_.data(); }
  Buckets buckets() const { return {pages_.data(), page_bits_}; }

 private:
  std::vector<Region> regions_;
  std::vector<Bucket*> pages_;
  int page_bits_ = 0;
};

}  // namespace offheap
