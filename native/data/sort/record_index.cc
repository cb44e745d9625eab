#include "data/sort/record_index.h"

#include <stdexcept>

#include "data/sort/slices.h"

namespace offheap {

uint64_t* WordsIn(MutableBytes memory, size_t count) {
  if (memory.size / 8 < count || reinterpret_cast<uintptr_t>(memory.data) % 8 != 0) {
    throw std::out_of_range("too little room for an index");
  }
  return reinterpret_cast<uint64_t*>(memory.data);
}

RecordIndex::RecordIndex(RecordFormat format, std::vector<RecordBlock> blocks, MutableBytes entries)
    : format_(format), blocks_(std::move(blocks)) {
  for (const RecordBlock& block : blocks_) {
    if (block.count > block.bytes.size / format.head_size) throw std::out_of_range("short block");
    byte_size_ += block.bytes.size;
    block_starts_.push_back(count_);
    count_ += block.count;
  }
  entries_ = WordsIn(entries, count_);

  // Each block starts a new granule. These are few enough to stay cached, and waste few offsets.
  const int granule_bits = BitWidth(byte_size_ / (8 * blocks_.size() + 1));
  for (const RecordBlock& block : blocks_) {
    const uint64_t offset = uint64_t{bases_.size()} << granule_bits;
    block_offsets_.push_back(offset);
    bases_.insert(bases_.end(), (block.bytes.size >> granule_bits) + 1,
                  reinterpret_cast<uintptr_t>(block.bytes.data) - offset);
  }
  const int offset_bits = BitWidth(uint64_t{bases_.size()} << granule_bits);
  locator_ = {bases_.data(), granule_bits, (uint64_t{1} << offset_bits) - 1};
}

void RecordIndex::Fill(const Job& job) {
  if (format_.fixed_size != 0) {
    Slices(job, Crew::kAllThreads, count_)
        .ForSteps([&](size_t /*slice*/, size_t begin, size_t end) {
          uint64_t* next = entries_ + begin;
          ForFixedRecords(begin, end, [&](uint64_t offset, auto* /*record*/) { *next++ = offset; });
        });
    return;
  }
  const auto fill_block = [&](size_t index) {
    const RecordBlock block = blocks_[index];
    uint64_t* entries = entries_ + block_starts_[index];
    size_t offset = 0;
    for (size_t at = 0; at < block.count; at++) {
      const size_t left = block.bytes.size - offset;
      const size_t size = left >= format_.head_size ? format_.SizeOf(block.bytes.data + offset) : 0;
      if (size < format_.head_size || size > left) throw std::out_of_range("broken record");
      entries[at] = block_offsets_[index] + offset;
      offset += size;
    }
  };
  job.ParallelFor(blocks_.size(), fill_block, Slices(job, Crew::kAllThreads, count_).count());
}

RecordIndex::RecordCount RecordIndex::Measure(size_t first, size_t capacity) const {
  if (first >= count_) return {0, 0};
  if (format_.fixed_size != 0) {
    const size_t count = std::min(count_ - first, capacity / format_.fixed_size);
    return {count, count * format_.fixed_size};
  }
  size_t at = first;
  size_t byte_size = 0;
  for (; at < count_; at++) {
    if (at + kPrefetchDistance < count_) PrefetchFar(locator_(entries_[at + kPrefetchDistance]));
    const size_t size = Load<uint32_t>(locator_(entries_[at]));
    if (size > capacity - byte_size) break;
    byte_size += size;
  }
  return {at - first, byte_size};
}

void RecordIndex::Copy(size_t begin, size_t end, uint8_t* to) const {
  // Locals, because a store of bytes could change any member as far as the compiler knows.
  const RecordLocator locate = locator_;
  const RecordFormat format = format_;
  const uint64_t* entries = entries_;
  for (size_t at = begin; at < end; at++) {
    const uint8_t* ahead = locate(entries[std::min(at + kPrefetchDistance, end - 1)]);
    PrefetchFar(ahead);
    if (format.fixed_size != 16) PrefetchFar(ahead + std::max<size_t>(format.head_size, 48) - 1);
    const uint8_t* record = locate(entries[at]);
    const size_t size = format.SizeOf(record);
    CopyShort(to, record, size);
    to += size;
  }
}

RecordIndex::RecordCount RecordIndex::Gather(const Job& job, size_t first,
                                             MutableBytes into) const {
  const RecordCount copied = Measure(first, into.size);
  // Only records of one size have a known place in the output.
  Slices(job, format_.fixed_size != 0 ? Crew::kAllThreads : Crew::kThisThread, copied.count)
      .ForEach([&](size_t /*slice*/, size_t begin, size_t end) {
        Copy(first + begin, first + end, into.data + begin * format_.fixed_size);
      });
  return copied;
}

}  // namespace offheap
