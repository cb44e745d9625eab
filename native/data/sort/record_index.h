#pragma once

#include <algorithm>
#include <vector>

#include "data/job/job.h"
#include "schema/record.h"

namespace offheap {

// Whole records, back to back.
struct RecordBlock {
  Bytes bytes;
  size_t count;
};

// Finds the record of an index entry. An entry's low bits are the record's offset in the blocks,
// laid end to end, and its high bits are free for a part of the key. So entries are one word long,
// and those that tie on the key are in input order.
class RecordLocator {
 public:
  RecordLocator() = default;
  RecordLocator(const uintptr_t* bases, int granule_bits, uint64_t offset_mask)
      : bases_(bases), granule_bits_(granule_bits), offset_mask_(offset_mask) {}

  uint64_t offset_mask() const { return offset_mask_; }

  const uint8_t* operator()(uint64_t entry) const {
    const uint64_t offset = entry & offset_mask_;
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    return reinterpret_cast<const uint8_t*>(bases_[offset >> granule_bits_] + offset);
  }

 private:
  const uintptr_t* bases_ = nullptr;
  int granule_bits_ = 0;
  uint64_t offset_mask_ = 0;
};

// An order for the records in some blocks, which are never changed.
class RecordIndex {
 public:
  // Each record takes a word of `entries`. Throws std::out_of_range if that is too short.
  RecordIndex(RecordFormat format, std::vector<RecordBlock> blocks, MutableBytes entries);
  RecordIndex(const RecordIndex&) = delete;
  RecordIndex& operator=(const RecordIndex&) = delete;

  // Lists the records in input order.
  void Fill(const Job& job);

  // Calls `visit(offset, record)` for a range of the records in input order. They must have a fixed
  // size.
  template <typename Visit>
  void ForFixedRecords(size_t begin, size_t end, Visit visit) const {
    const size_t size = format_.fixed_size;
    const auto after = std::upper_bound(block_starts_.begin(), block_starts_.end(), begin);
    for (auto block = static_cast<size_t>(after - block_starts_.begin()) - 1; begin < end;
         block++) {
      const uint8_t* data = blocks_[block].bytes.data;
      const uint64_t base = block_offsets_[block];
      const size_t first = begin - block_starts_[block];
      const size_t count = std::min(end - begin, blocks_[block].count - first);
      for (size_t at = first * size, stop = at + count * size; at < stop; at += size) {
        visit(base + at, data + at);
      }
      begin += count;
    }
  }

  const RecordFormat& format() const { return format_; }
  size_t count() const { return count_; }
  // Of the blocks, which the records may not fill.
  uint64_t byte_size() const { return byte_size_; }
  uint64_t* entries() const { return entries_; }
  RecordLocator locator() const { return locator_; }

  struct RecordCount {
    size_t count;
    size_t byte_size;
  };

  // The records from position `first` on that fit in `capacity` bytes.
  RecordCount Measure(size_t first, size_t capacity) const;

  // Copies the records of positions `begin` to `end`, which must fit, back to back.
  void Copy(size_t begin, size_t end, uint8_t* to) const;

  // Copies as many records as fit, from position `first` on.
  RecordCount Gather(const Job& job, size_t first, MutableBytes into) const;

 private:
  const RecordFormat format_;
  const std::vector<RecordBlock> blocks_;
  // The position and the offset of each block's first record.
  std::vector<size_t> block_starts_;
  std::vector<uint64_t> block_offsets_;
  // For each granule of offsets, the address of its block less the block's offset.
  std::vector<uintptr_t> bases_;
  RecordLocator locator_;
  uint64_t* entries_;
  size_t count_ = 0;
  uint64_t byte_size_ = 0;
};

// Throws std::out_of_range unless `memory` holds `count` aligned words.
uint64_t* WordsIn(MutableBytes memory, size_t count);

// How many entries ahead to ask for a record, so that it has arrived when its turn comes.
constexpr size_t kPrefetchDistance = 64;

}  // namespace offheap
