#pragma once

#include <stdexcept>
#include <vector>

#include "data/job/job.h"
#include "data/join/page_pool.h"
#include "data/join/row.h"
#include "schema/record.h"

namespace offheap {

// For a run of bytes that is used in order, where the processor would not notice that by itself.
inline void PrefetchAhead(const uint8_t* at, size_t distance = 1024) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): the sum may lie outside the job.
  Prefetch(reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(at) + distance));
}

// One lane's share of one side of a partition. It starts in memory, as pages of rows. Once it has
// spilled it is a chain of blocks of plain records, with one page to gather the next block in.
class Fragment {
 public:
  Fragment(PagePool& pool, Job& job) : pool_(&pool), job_(&job) {}

  bool is_spilled() const { return header_size_ == 0; }
  size_t count() const { return count_; }
  uint64_t last_block() const { return last_block_; }
  uint64_t spilled_size() const { return spilled_size_; }
  // The size of the pages that it holds.
  size_t held_size() const { return held_size_; }
  // The size that the last Append could not get pages for, or 0.
  size_t wanted_size() const { return wanted_size_; }

  // False if the pool has no room. The row's header is left for the table to write.
  bool Append(const uint8_t* record, size_t size) {
    if (header_size_ + size > static_cast<size_t>(end_ - at_)) return AppendToNewPage(record, size);
    Put(record, size);
    return true;
  }

  // For a left fragment, which a sealed pass has kept a page for.
  void AppendLeft(const uint8_t* record, size_t size) {
    if (!Append(record, size)) throw std::out_of_range("no page for left records");
  }

  // The filled part of each page.
  const std::vector<MutableBytes>& Pages();

  // Writes out all that is in memory, and gives every page back. Later records follow it to disk.
  void Spill(const RecordFormat& format);

 private:
  // Short, because there are many fragments and their lines must all stay in the first cache.
  static constexpr size_t kWriteAhead = 128;

  void Put(const uint8_t* record, size_t size) {
    uint8_t* to = at_ + header_size_;
    at_ = to + size;
    count_++;
    PrefetchAhead(to, kWriteAhead);
    CopyShort(to, record, size);
  }

  bool AppendToNewPage(const uint8_t* record, size_t size);
  bool AddPage(size_t size);
  void Write(Bytes block);

  uint8_t* at_ = nullptr;
  uint8_t* end_ = nullptr;
  size_t header_size_ = row::kHeaderSize;
  size_t count_ = 0;
  PagePool* pool_;
  Job* job_;
  std::vector<MutableBytes> pages_;
  size_t held_size_ = 0;
  size_t wanted_size_ = 0;
  uint64_t last_block_ = kNoBlock;
  uint64_t spilled_size_ = 0;
};

}  // namespace offheap
