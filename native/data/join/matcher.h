#pragma once

#include "data/join/backlog.h"
#include "data/join/pass.h"

namespace offheap {

// Left records and their matches. They are looked up together, so that their cache misses overlap.
struct MatchGroup {
  static constexpr size_t kSize = 256;

  size_t next = 0;
  size_t count = 0;
  const uint8_t* records[kSize] = {};
  uint8_t* matches[kSize] = {};  // The first row that has yet to be emitted, or null.
};

// Looks up the left records of one lane.
class Matcher {
 public:
  MatchGroup& group() { return group_; }

  // Whether all the records that it took from the feed have been emitted.
  bool IsIdle() { return group_.next == group_.count && backlog_.IsEmpty(); }

  // Replaces the group with the next one, and spills the records whose partition is on disk. False
  // if the feed has no more for this lane.
  bool Advance(Pass& pass, Feed& feed, size_t lane);

 private:
  // As Feed::Unused. It refills the backlog once that is empty.
  template <typename Side>
  Bytes& FromBacklog(Side left, Pass& pass, Feed& feed, size_t lane);

  MatchGroup group_;
  Backlog backlog_;
};

}  // namespace offheap
