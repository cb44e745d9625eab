#pragma once

#include <atomic>
#include <vector>

#include "data/job/job.h"
#include "schema/record.h"

namespace offheap {

// Deals input out to lanes, a morsel at a time. A lane keeps what it has not used for the next
// task.
class Feed {
 public:
  // Records in memory.
  void Start(Bytes records, const RecordFormat& format, size_t max_lanes);
  // Morsels that are already cut.
  void Start(std::vector<Bytes> morsels, size_t max_lanes);
  // Chains of spilled blocks. Each of `max_lanes` equal parts of `buffer` must hold any block.
  void Start(std::vector<uint64_t> chains, MutableBytes buffer, size_t max_lanes);

  size_t lane_count() const { return lanes_.size(); }
  bool is_on_disk() const { return !chains_.empty(); }

  // What the lane has yet to use, which the caller shortens. If that is nothing it is replaced by
  // the next morsel, and stays empty only at the end.
  Bytes& Unused(Job& job, size_t lane);

  // No lane may be running.
  bool IsDrained() const;

 private:
  struct Lane {
    Bytes unused;
    MutableBytes buffer;
    uint64_t next_block = kNoBlock;
  };

  void Reset(size_t max_lanes);

  std::vector<Lane> lanes_;
  // One of the two is empty.
  std::vector<Bytes> morsels_;
  std::vector<uint64_t> chains_;
  std::atomic<size_t> next_{0};
};

}  // namespace offheap
