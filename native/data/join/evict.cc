#include <algorithm>
#include <stdexcept>

#include "data/join/pass.h"

namespace offheap {

std::vector<Pass::Evicted> Pass::Evict() {
  FlushLeft();
  // Its pages are the ones that the copies of unmatched rows are gathered in.
  if (is_sealed_) table_.Release(pool_);
  std::vector<Evicted> evicted;
  for (size_t partition = 0; partition < plan_.partition_count; partition++) {
    if (is_sealed_ && plan_.keeps_nulls && !IsSpilled(partition)) {
      evicted.push_back({partition, CopyUnmarked(partition)});
    }
    for (size_t lane = 0; lane < plan_.lane_count; lane++) {
      Right(lane)[partition].Spill(keys_.right_format());
    }
  }
  std::fill(backlog_rooms_.begin(), backlog_rooms_.end(), MutableBytes{});
  pool_.Clear();
  return evicted;
}

Fragment Pass::CopyUnmarked(size_t partition) {
  const RecordFormat& format = keys_.right_format();
  Fragment copy(pool_, job_);
  copy.Spill(format);
  for (size_t lane = 0; lane < plan_.lane_count; lane++) {
    for (const MutableBytes& page : Right(lane)[partition].Pages()) {
      job_.Checkpoint();
      for (size_t at = row::kHeaderSize; at < page.size;) {
        const uint8_t* record = page.data + at;
        const size_t size = format.SizeOf(record);
        if (!row::IsMarked(record) && !copy.Append(record, size)) {
          throw std::out_of_range("no page for unmatched rows");
        }
        at += size + row::kHeaderSize;
      }
    }
  }
  copy.Spill(format);
  return copy;
}

}  // namespace offheap
