#pragma once

#include <vector>

#include "data/join/matcher.h"

namespace offheap {

// What becomes of a left record. lib/data/join/native.ts numbers these the same.
enum class OnMatch : uint8_t { kDrop, kEmitLeft, kEmitPairs, kEmitPairsAndMark };
enum class OnMiss : uint8_t { kDrop, kEmit, kSpill };

// Where one lane puts its rows: records back to back, a buffer for each side. If pairs and misses
// are both emitted, each row also has a byte that is 1 if it has a right record. These bytes run
// backwards from the end of `right`.
struct Output {
  MutableBytes left;
  MutableBytes right;
  size_t count = 0;
  size_t left_size = 0;
  size_t right_size = 0;
};

// Looks left records up in a sealed pass. It stops when the outputs are full, even amid the matches
// of one record, and the next call goes on from there.
class Probe {
 public:
  // There must be an output for each lane of the feed. True once all of the feed is dealt with.
  bool Resume(Pass& pass, Feed& feed, OnMatch on_match, OnMiss on_miss,
              std::vector<Output>& outputs);

 private:
  std::vector<Matcher> matchers_;
};

// Emits the unmarked rows of a feed of the pass's RowPages, and stops and answers as a probe does.
bool EmitUnmarked(Pass& pass, Feed& feed, std::vector<Output>& outputs);

}  // namespace offheap
