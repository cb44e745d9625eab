#pragma once

#include <algorithm>

#include "data/join/fragment.h"
#include "data/join/table.h"

namespace offheap {

// A left record that is yet to be looked up. The hash means nothing if the key has a null.
struct Lookup {
  const uint8_t* record;
  uint64_t hash;
};

// Lookups that wait in a bucket for each partition. A table that is far larger than the caches
// answers faster when it is asked a partition at a time.
class Backlog {
 public:
  struct Range {
    const Lookup* begin;
    const Lookup* end;
  };

  // Forgets all lookups. `memory` is aligned, and has room for some in each bucket.
  void Open(MutableBytes memory, size_t bucket_count) {
    lookups_ = reinterpret_cast<Lookup*>(memory.data);
    // An odd number of cache lines, so that the ends of the buckets do not compete for one set.
    bucket_size_ = memory.size / sizeof(Lookup) / bucket_count / 8 * 8 - 4;
    bucket_count_ = bucket_count;
    for (size_t bucket = 0; bucket < bucket_count; bucket++) ends_[bucket] = Start(bucket);
    bucket_ = 0;
    next_ = lookups_;
  }

  // Only between Open and the first Take. False if that has filled a bucket.
  bool Add(const Lookup& lookup) {
    const size_t bucket = PartitionOf(lookup.hash, bucket_count_);
    Lookup* to = ends_[bucket]++;
    *to = lookup;
    PrefetchAhead(reinterpret_cast<const uint8_t*>(to), 128);
    return to + 1 != Start(bucket + 1);
  }

  bool IsEmpty() {
    while (bucket_ < bucket_count_ && next_ == ends_[bucket_]) next_ = Start(++bucket_);
    return bucket_ == bucket_count_;
  }

  // Up to `max_count` lookups of one partition. It must not be empty.
  Range Take(size_t max_count) {
    const Lookup* begin = next_;
    next_ += std::min(max_count, static_cast<size_t>(ends_[bucket_] - next_));
    return {begin, next_};
  }

 private:
  Lookup* Start(size_t bucket) const { return lookups_ + bucket * bucket_size_; }

  Lookup* lookups_ = nullptr;
  size_t bucket_size_ = 0;
  size_t bucket_count_ = 0;
  Lookup* ends_[size_t{1} << kMaxPartitionBits] = {};
  size_t bucket_ = 0;
  const Lookup* next_ = nullptr;
};

}  // namespace offheap
