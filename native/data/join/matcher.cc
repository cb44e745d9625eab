#include "data/join/matcher.h"

namespace offheap {
namespace {

// The search for the key of one record of a group.
struct Search {
  uint64_t hash;
  const Bucket* home;
};

// Where the search for a key with a null ends.
constexpr Bucket kEmptyBucket;

// Takes records from `unused` until the group is full, and asks for the home bucket of each.
template <typename Side>
void BeginSearches(const Side left, Pass& pass, size_t lane, Bytes& unused, MatchGroup& group,
                   Search* searches) {
  const Table::Buckets buckets = pass.table().buckets();
  const Table::Region* const regions = pass.table().regions();
  const size_t partition_count = pass.plan().partition_count;
  const uint8_t* at = unused.data;
  const uint8_t* const end = at + unused.size;
  size_t count = 0;
  for (; count < MatchGroup::kSize && at < end; at += left.SizeOf(at)) {
    PrefetchAhead(at);
    Search search{0, &kEmptyBucket};
    if (!left.HasNull(at)) {
      search.hash = left.Hash(at);
      const size_t partition = PartitionOf(search.hash, partition_count);
      if (regions[partition].size == 0) {
        pass.Left(lane)[partition].AppendLeft(at, left.SizeOf(at));
        continue;
      }
      search.home = &buckets[regions[partition].Home(search.hash)];
      Prefetch(search.home);
    }
    searches[count] = search;
    group.records[count++] = at;
  }
  unused = {at, static_cast<size_t>(end - at)};
  group.next = 0;
  group.count = count;
}

// The first row that has the hash's salt, and that `accepts`.
template <typename Accepts>
uint8_t* FindRow(const Pass& pass, uint64_t hash, const Accepts& accepts) {
  const Table& table = pass.table();
  const Table::Region region = table.regions()[PartitionOf(hash, pass.plan().partition_count)];
  return table.buckets().Find(region, hash, accepts).second.row;
}

// Finds the first row with the salt of each key, and asks for it.
void FindCandidates(const Pass& pass, const Search* searches, MatchGroup& group) {
  const size_t reach = pass.keys().right_format().head_size - 1;
  const auto any = [](const uint8_t* /*row*/) { return true; };
  for (size_t index = 0, count = group.count; index < count; index++) {
    const auto [hash, home] = searches[index];
    uint8_t* row = home->Find(hash, any).row;
    if (row == nullptr && home->IsFull()) row = FindRow(pass, hash, any);
    group.matches[index] = row;
    if (row == nullptr) continue;
    Prefetch(row - row::kHeaderSize);
    Prefetch(row + reach);
  }
}

// Replaces the few candidates that have the right salt, but another key.
template <typename Side>
void CheckCandidates(const Side left, const Side right, const Pass& pass, const Search* searches,
                     MatchGroup& group) {
  for (size_t index = 0, count = group.count; index < count; index++) {
    const uint8_t* const record = group.records[index];
    const auto equals = [&](const uint8_t* row) { return left.Equals(record, right, row); };
    if (group.matches[index] == nullptr || equals(group.matches[index])) continue;
    group.matches[index] = FindRow(pass, searches[index].hash, equals);
  }
}

}  // namespace

bool Matcher::Advance(Pass& pass, Feed& feed, size_t lane) {
  bool has_advanced = false;
  pass.keys().Visit(pass.plan().seed, [&](auto left, auto right) {
    Bytes& unused = pass.BacklogRoom(lane).size > 0 ? FromBacklog(left, pass, feed, lane)
                                                    : feed.Unused(pass.job(), lane);
    has_advanced = unused.size > 0;
    if (!has_advanced) return;
    Search searches[MatchGroup::kSize];
    BeginSearches(left, pass, lane, unused, group_, searches);
    FindCandidates(pass, searches, group_);
    CheckCandidates(left, right, pass, searches, group_);
  });
  return has_advanced;
}

template <typename Side>
Bytes& Matcher::FromBacklog(const Side left, Pass& pass, Feed& feed, size_t lane) {
  if (backlog_.IsEmpty()) {
    backlog_.Open(pass.BacklogRoom(lane), pass.plan().partition_count,
                  pass.keys().left_format().fixed_size);
    for (bool has_room = true; has_room;) {
      Bytes& unused = feed.Unused(pass.job(), lane);
      has_room = unused.size > 0 && backlog_.Add(left, unused);
    }
  }
  return backlog_.Unused();
}

}  // namespace offheap
