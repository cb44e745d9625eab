#pragma once

#include "data/join/fragment.h"
#include "data/join/table.h"

namespace offheap {

// Copies of small left records that wait in a bucket for each partition. A table that is far larger
// than the caches answers faster when it is asked a partition at a time.
class Backlog {
 public:
  // Copying a larger record would cost more than it saves.
  static constexpr size_t kMaxRecordSize = 64;

  // It must be empty. `memory` has room for some in each bucket.
  void Open(MutableBytes memory, size_t bucket_count, size_t record_size) {
    data_ = memory.data;
    record_size_ = record_size;
    // An odd number of cache lines, so that the ends of the buckets do not compete for one set.
    stride_ = memory.size / bucket_count / 128 * 128 - 64;
    bucket_count_ = bucket_count;
    for (size_t bucket = 0; bucket < bucket_count; bucket++) ends_[bucket] = Start(bucket);
    next_bucket_ = 0;
  }

  // Moves records out of `unused`, between Open and the first Unused. False once a bucket is full.
  template <typename Side>
  bool Add(const Side side, Bytes& unused) {
    // Locals, because a store of bytes could change any member as far as the compiler knows.
    const size_t size = record_size_;
    const size_t stride = stride_;
    const size_t bucket_count = bucket_count_;
    const uint8_t* const last_place = data_ + stride - size;
    const uint8_t* at = unused.data;
    const uint8_t* const end = at + unused.size;
    bool has_room = true;
    for (; has_room && at < end; at += size) {
      PrefetchAhead(at);
      const size_t bucket = PartitionOf(side.HasNull(at) ? 0 : side.Hash(at), bucket_count);
      uint8_t* to = ends_[bucket];
      ends_[bucket] = to + size;
      PrefetchAhead(to, 128);
      CopyShort(to, at, size);
      has_room = to + size <= last_place + bucket * stride;
    }
    unused = {at, static_cast<size_t>(end - at)};
    return has_room;
  }

  // The rest of the present bucket, which the caller shortens. It stays empty only at the end.
  Bytes& Unused() {
    for (; unused_.size == 0 && next_bucket_ < bucket_count_; next_bucket_++) {
      const uint8_t* start = Start(next_bucket_);
      unused_ = {start, static_cast<size_t>(ends_[next_bucket_] - start)};
    }
    return unused_;
  }

  bool IsEmpty() { return Unused().size == 0; }

 private:
  uint8_t* Start(size_t bucket) const { return data_ + bucket * stride_; }

  uint8_t* data_ = nullptr;
  size_t record_size_ = 0;
  size_t stride_ = 0;
  size_t bucket_count_ = 0;
  uint8_t* ends_[size_t{1} << kMaxPartitionBits] = {};
  size_t next_bucket_ = 0;
  Bytes unused_;
};

}  // namespace offheap
