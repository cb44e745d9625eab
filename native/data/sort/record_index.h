#pragma once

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
