#pragma once

#include <vector>

#include "data/sort/spilled_run.h"
#include "data/sort/tournament.h"
#include "data/sort/window_merge.h"

namespace offheap {

// Merges spilled runs. Of equal records, those of the earlier run come first. All threads take
// part if the records are of one size and each run has a buffer of two blocks or more.
class Merger {
 public:
  struct Input {
    SpilledRun spilled;
    size_t block_size;    // No block of the run is larger.
    MutableBytes buffer;  // Holds at least one block.
  };

  Merger(Key key, const std::vector<Input>& inputs);
  Merger(const Merger&) = delete;
  Merger& operator=(const Merger&) = delete;

  // Copies some of the next records: at least one, unless there are no more. Throws
  // std::out_of_range if that does not fit.
  RecordIndex::RecordCount Read(Job& job, MutableBytes into);

  // Appends the next records to the spill file, in blocks of up to the size of `buffer`, and
  // discards what it has read. The result is empty once there are no more.
  SpilledRun Spill(Job& job, MutableBytes buffer);

 private:
  // Between tasks, progress is reported and other jobs have their turn.
  static constexpr size_t kMaxBlocksAtOnce = 256;

  struct Run {
    Input input;
    uint64_t position;

    bool has_more() const { return position < input.spilled.end; }
    // Puts the next block at an offset in the buffer, and returns its size.
    size_t ReadBlock(Job& job, size_t offset);
  };

  RecordIndex::RecordCount ReadOnAllThreads(Job& job, MutableBytes into);
  void FillWindows(Job& job);

  const Key key_;
  std::vector<Run> runs_;
  // One for each run if all threads take part. If not, the tournament reads the runs by itself.
  std::vector<Window> windows_;
  Tournament tournament_;
};

}  // namespace offheap
