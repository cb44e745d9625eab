#pragma once

#include <vector>

#include "data/sort/key_words.h"
#include "data/sort/spilled_run.h"

namespace offheap {

// Merges spilled runs. Of equal records, those of the earlier run come first.
class Merger {
 public:
  struct Input {
    SpilledRun spilled;
    MutableBytes buffer;  // Holds any one of the run's blocks.
  };

  Merger(Key key, const std::vector<Input>& inputs);
  Merger(const Merger&) = delete;
  Merger& operator=(const Merger&) = delete;

  // Copies the next records, as many as fit. Throws std::out_of_range if there is one but none
  // fits.
  RecordIndex::RecordCount Read(Job& job, MutableBytes into);

  // Appends the next records to the spill file, in blocks the size of `buffer`, and discards what
  // it has read. The result is empty once there are no more.
  SpilledRun Spill(Job& job, MutableBytes buffer);

 private:
  // Between tasks, progress is reported and other jobs have their turn.
  static constexpr size_t kMaxBlocksAtOnce = 256;

  struct Reader {
    Input input;
    uint64_t position;
    const uint8_t* record = nullptr;  // Null once the run has ended.
    const uint8_t* block_end = nullptr;
  };

  // A reader in the tournament, with the first word of its record's key.
  struct Player {
    uint64_t word;
    size_t reader;
  };

  Player Refill(Job& job, size_t index);
  bool WinsTie(size_t a, size_t b) const;
  Player PlayOff(Job& job, size_t node);

  const Key key_;
  const KeyWords first_word_;
  std::vector<Reader> readers_;
  // The loser of the match at each node, whose children are 2n and 2n + 1. The winner is at 0.
  std::vector<Player> losers_;
};

}  // namespace offheap
