#pragma once

#include <vector>

#include "data/job/job.h"
#include "data/join/feed.h"
#include "data/join/fragment.h"
#include "data/join/keys.h"
#include "data/join/table.h"

namespace offheap {

struct PassPlan {
  uint64_t seed;
  size_t lane_count;
  size_t partition_count;  // A power of two.
  // Whether right records with a null in their key are needed.
  bool keeps_nulls;
  // A chunk never spills: it takes the right records that fit, and leaves the rest in the feed.
  bool is_chunk;
};

// One round of a hybrid hash join. The right side is split into partitions, of which as many stay
// in memory as fit; those get a table. Left records of the others follow them to disk.
class Pass {
 public:
  // The pool must be unused, and have a page for each lane of each partition.
  Pass(Job& job, const JoinKeys& keys, PagePool& pool, const PassPlan& plan);

  // Both return 0 when they are done. When pages run out they spill the largest partition if they
  // may, and else return the bytes of adjoining pages to add before they are called again.
  size_t Build(Feed& feed, bool may_spill);
  size_t Seal(bool may_spill);

  bool is_sealed() const { return is_sealed_; }
  Job& job() const { return job_; }
  const JoinKeys& keys() const { return keys_; }
  const PassPlan& plan() const { return plan_; }
  const Table& table() const { return table_; }
  size_t SpilledCount() const;

  // A lane's fragments, by partition. After Seal, the left ones always find a page.
  Fragment* Left(size_t lane) { return &left_[lane * plan_.partition_count]; }
  Fragment* Right(size_t lane) { return &right_[lane * plan_.partition_count]; }

  // Memory for a lane's backlog. It is empty unless the table is large, left records are small, and
  // the budget has room.
  MutableBytes BacklogRoom(size_t lane) const { return backlog_rooms_[lane]; }

  // Writes out the left records that are still in pages.
  void FlushLeft();

  // A partition that left memory after Seal, with a copy of its rows that nothing had matched.
  struct Evicted {
    size_t partition;
    Fragment unmatched;
  };

  // Spills every partition and empties the pool, which needs a new slab with a page for each lane
  // of each partition before the pass goes on. No feed may be partly used. The result is empty
  // unless the pass is sealed and keeps right records that match nothing.
  std::vector<Evicted> Evict();

  // The pages of rows that are in memory.
  std::vector<Bytes> RowPages();

 private:
  template <typename Side>
  void Scatter(Side side, Feed& feed, size_t lane);
  template <typename Side>
  void Insert(Side side, size_t partition, MutableBytes page);
  bool IsSpilled(size_t partition) const { return right_[partition].is_spilled(); }
  void SpillLargest();
  Fragment CopyUnmarked(size_t partition);
  std::vector<size_t> RegionSizes();
  size_t BacklogSize(size_t bucket_count) const;

  Job& job_;
  const JoinKeys& keys_;
  PagePool& pool_;
  const PassPlan plan_;
  std::vector<Fragment> left_;
  std::vector<Fragment> right_;
  Table table_;
  std::vector<MutableBytes> backlog_rooms_;
  bool is_sealed_ = false;
};

}  // namespace offheap
