#include "data/join/pass.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "data/join/backlog.h"

namespace offheap {
namespace {

// A table with fewer buckets is filled in less time than it takes to wake a thread.
constexpr size_t kMinParallelBuckets = size_t{1} << 12;

// A smaller table stays in the caches with its rows, and gains nothing from a backlog.
constexpr size_t kMinBucketsForBacklog = size_t{1} << 17;
constexpr size_t kMaxBacklogSize = size_t{1} << 23;
constexpr size_t kMinBacklogSize = size_t{1} << 18;

}  // namespace

Pass::Pass(Job& job, const JoinKeys& keys, PagePool& pool, const PassPlan& plan)
    : job_(job), keys_(keys), pool_(pool), plan_(plan) {
  const size_t partitions = plan.partition_count;
  const size_t count = plan.lane_count * partitions;
  if (count == 0 || partitions > size_t{1} << kMaxPartitionBits ||
      (partitions & (partitions - 1)) != 0 || pool.page_count() <= count) {
    throw std::out_of_range("pass with a wrong plan");
  }
  right_.assign(count, Fragment(pool, job));
  left_ = right_;
  backlog_rooms_.resize(plan.lane_count);
  for (Fragment& fragment : left_) fragment.Spill(keys.left_format());
  if (plan.is_chunk) {
    // Leaves pages for the left fragments, and for the table of the most rows that could come.
    const size_t row_size = row::kHeaderSize + keys.right_format().head_size;
    pool.set_limit((pool.page_count() - count - 1) * row_size / (row_size + Table::kSizePerRow));
  }
}

size_t Pass::Build(Feed& feed, bool may_spill) {
  if (is_sealed_ || feed.lane_count() > plan_.lane_count) throw std::out_of_range("wrong build");
  for (;;) {
    keys_.Visit(plan_.seed, [&](auto /*left*/, auto right) {
      job_.ParallelFor(feed.lane_count(), [&](size_t lane) { Scatter(right, feed, lane); });
    });
    if (feed.IsDrained()) return 0;
    if (!may_spill) break;
    SpillLargest();
  }
  size_t wanted = pool_.page_size();
  for (const Fragment& fragment : right_) wanted = std::max(wanted, fragment.wanted_size());
  return wanted;
}

template <typename Side>
void Pass::Scatter(const Side side, Feed& feed, size_t lane) {
  Fragment* const fragments = Right(lane);
  const size_t partition_count = plan_.partition_count;
  for (;;) {
    Bytes& unused = feed.Unused(job_, lane);
    if (unused.size == 0) return;
    const uint8_t* const end = unused.data + unused.size;
    for (const uint8_t* at = unused.data; at < end;) {
      const size_t size = side.SizeOf(at);
      PrefetchAhead(at);
      const bool has_null = side.HasNull(at);
      if (!has_null || plan_.keeps_nulls) {
        // A null matches nothing, so any partition will do, and they must not all go to one.
        const uint64_t hash =
            has_null ? HashWord(reinterpret_cast<uintptr_t>(at), plan_.seed) : side.Hash(at);
        if (!fragments[PartitionOf(hash, partition_count)].Append(at, size)) {
          unused = {at, static_cast<size_t>(end - at)};
          return;
        }
      }
      at += size;
    }
    unused = {};
  }
}

void Pass::SpillLargest() {
  size_t largest = 0;
  size_t largest_size = 0;
  for (size_t partition = 0; partition < plan_.partition_count; partition++) {
    size_t size = 0;
    for (size_t lane = 0; lane < plan_.lane_count && !IsSpilled(partition); lane++) {
      size += Right(lane)[partition].held_size() + Right(lane)[partition].wanted_size();
    }
    if (size > largest_size) {
      largest = partition;
      largest_size = size;
    }
  }
  if (largest_size == 0) throw std::out_of_range("nothing left to spill");
  job_.ParallelFor(plan_.lane_count,
                   [&](size_t lane) { Right(lane)[largest].Spill(keys_.right_format()); });
}

size_t Pass::SpilledCount() const {
  size_t count = 0;
  for (size_t partition = 0; partition < plan_.partition_count; partition++) {
    if (IsSpilled(partition)) count++;
  }
  return count;
}

std::vector<size_t> Pass::RegionSizes() {
  std::vector<size_t> sizes(plan_.partition_count);
  for (size_t partition = 0; partition < sizes.size(); partition++) {
    size_t rows = 0;
    for (size_t lane = 0; lane < plan_.lane_count; lane++) rows += Right(lane)[partition].count();
    sizes[partition] = IsSpilled(partition) ? 0 : Table::BucketsFor(rows);
  }
  return sizes;
}

// For each lane. Together they take no more than a quarter of what the table does.
size_t Pass::BacklogSize(size_t bucket_count) const {
  if (bucket_count < kMinBucketsForBacklog || plan_.is_chunk || SpilledCount() > 0) return 0;
  const size_t record_size = keys_.left_format().fixed_size;
  if (record_size == 0 || record_size > Backlog::kMaxRecordSize) return 0;
  const size_t share = bucket_count * sizeof(Bucket) / 4 / plan_.lane_count;
  return share < kMinBacklogSize ? 0 : std::min(share, kMaxBacklogSize);
}

size_t Pass::Seal(bool may_spill) {
  if (is_sealed_) throw std::out_of_range("pass sealed twice");
  for (Fragment& fragment : right_) {
    if (fragment.is_spilled()) fragment.Spill(keys_.right_format());
  }
  pool_.set_limit(SIZE_MAX);
  size_t bucket_count = 0;
  for (;; SpillLargest()) {
    const std::vector<size_t> sizes = RegionSizes();
    bucket_count = std::accumulate(sizes.begin(), sizes.end(), size_t{0});
    const size_t needed = pool_.PagesFor(bucket_count * sizeof(Bucket)) +
                          plan_.lane_count * (plan_.is_chunk ? sizes.size() : SpilledCount());
    // Backlogs are worth more memory, but not a spill.
    const size_t backlog_size = BacklogSize(bucket_count);
    const size_t wanted = needed + plan_.lane_count * pool_.PagesFor(backlog_size);
    if (!may_spill && wanted > pool_.free_count()) {
      return (wanted - pool_.free_count()) * pool_.page_size();
    }
    if (needed > pool_.free_count()) continue;
    if (backlog_size > 0 && wanted <= pool_.free_count()) {
      for (MutableBytes& room : backlog_rooms_) {
        if (uint8_t* pages = pool_.Take(backlog_size)) room = {pages, backlog_size};
      }
    }
    table_.Allocate(pool_, sizes);
    break;
  }
  keys_.Visit(plan_.seed, [&](auto /*left*/, auto right) {
    const auto fill = [&](size_t partition) {
      table_.ClearRegion(job_, partition);
      for (size_t lane = 0; lane < plan_.lane_count; lane++) {
        for (const MutableBytes& page : Right(lane)[partition].Pages()) {
          Insert(right, partition, page);
        }
      }
    };
    job_.ParallelFor(plan_.partition_count, fill, 1 + bucket_count / kMinParallelBuckets);
  });
  is_sealed_ = true;
  return 0;
}

template <typename Side>
void Pass::Insert(const Side side, size_t partition, MutableBytes page) {
  constexpr size_t kGroupSize = 64;
  job_.Checkpoint();
  const Table::Region region = table_.regions()[partition];
  const Table::Buckets buckets = table_.buckets();
  uint8_t* rows[kGroupSize];
  uint64_t hashes[kGroupSize];
  for (size_t at = row::kHeaderSize; at < page.size;) {
    size_t count = 0;
    while (count < kGroupSize && at < page.size) {
      uint8_t* row = page.data + at;
      at += side.SizeOf(row) + row::kHeaderSize;
      if (side.HasNull(row)) {
        row::Link(row, nullptr);
        continue;
      }
      rows[count] = row;
      hashes[count] = side.Hash(row);
      Prefetch(&buckets[region.Home(hashes[count++])]);
    }
    for (size_t index = 0; index < count; index++) {
      uint8_t* row = rows[index];
      const uint64_t hash = hashes[index];
      const auto [bucket, place] = buckets.Find(
          region, hash, [&](const uint8_t* first) { return side.Equals(row, side, first); });
      row::Link(row, place.row);
      if (place.row == nullptr) {
        bucket->Add(hash, row);
      } else {
        bucket->Set(place.slot, hash, row);
      }
    }
  }
}

void Pass::FlushLeft() {
  for (Fragment& fragment : left_) fragment.Spill(keys_.left_format());
}

std::vector<Bytes> Pass::RowPages() {
  std::vector<Bytes> pages;
  for (Fragment& fragment : right_) {
    for (const MutableBytes& page : fragment.Pages()) pages.push_back(page);
  }
  return pages;
}

}  // namespace offheap
