#include "data/join/matcher.h"

namespace offheap {
namespace {

// Takes records from `unused` until `add` returns false. True if none is left.
template <typename Side, typename Add>
bool HashRecords(const Side left, Bytes& unused, const Add& add) {
  const uint8_t* at = unused.data;
  const uint8_t* const end = at + unused.size;
  bool has_room = true;
  while (has_room && at < end) {
    PrefetchAhead(at);
    has_room = add(Lookup{at, left.HasNull(at) ? 0 : left.Hash(at)});
    at += left.SizeOf(at);
  }
  unused = {at, static_cast<size_t>(end - at)};
  return has_room;
}

// Finds the first match of each lookup. Each of three steps asks for the cache lines that the
// next one reads, and runs some lookups ahead of it.
template <typename Side>
void Match(const Side left, const Side right, const Pass& pass, Backlog::Range range,
           MatchGroup& group) {
  const Table::Slots slots = pass.table().slots();
  const Table::Region* const regions = pass.table().regions();
  const size_t partition_count = pass.plan().partition_count;
  const Lookup* const lookups = range.begin;
  const auto count = static_cast<size_t>(range.end - range.begin);
  const auto region_of = [&](size_t index) {
    return regions[PartitionOf(lookups[index].hash, partition_count)];
  };
  const auto find = [&](size_t index, const auto& accepts) {
    const Table::Region region = region_of(index);
    const uint64_t hash = lookups[index].hash;
    return row::At(slots.Find(region, region.Home(hash), hash, accepts));
  };

  const auto fetch_slot = [&](size_t index) {
    Prefetch(group.records[index] = lookups[index].record);
    const Table::Region region = region_of(index);
    if (region.size != 0) Prefetch(&slots[region.Home(lookups[index].hash)]);
  };
  const size_t reach = pass.keys().right_format().head_size - 1;
  const auto fetch_row = [&](size_t index) {
    uint8_t* row = left.HasNull(group.records[index]) || region_of(index).size == 0
                       ? nullptr
                       : find(index, [](const uint8_t*) { return true; });
    group.matches[index] = row;
    if (row == nullptr) return;
    Prefetch(row - row::kHeaderSize);
    Prefetch(row + reach);
  };
  const auto compare = [&](size_t index) {
    const auto equals = [&, record = group.records[index]](const uint8_t* row) {
      return left.Equals(record, right, row);
    };
    const uint8_t* row = group.matches[index];
    if (row != nullptr && !equals(row)) group.matches[index] = find(index, equals);
  };
  constexpr size_t kLead = 40;
  for (size_t index = 0; index < count + 2 * kLead; index++) {
    if (index < count) fetch_slot(index);
    if (index - kLead < count) fetch_row(index - kLead);
    if (index - 2 * kLead < count) compare(index - 2 * kLead);
  }
  group.next = 0;
  group.count = count;
}

}  // namespace

bool Matcher::Advance(Pass& pass, Feed& feed, size_t lane) {
  bool has_advanced = false;
  pass.keys().Visit(pass.plan().seed, [&](auto left, auto right) {
    has_advanced = Advance(left, right, pass, feed, lane);
  });
  return has_advanced;
}

template <typename Side>
bool Matcher::Advance(const Side left, const Side right, Pass& pass, Feed& feed, size_t lane) {
  const size_t partition_count = pass.plan().partition_count;
  const MutableBytes room = pass.BacklogRoom(lane);
  // Records from the disk cannot wait, as the next block takes their place.
  if (room.size > 0 && !feed.is_on_disk()) {
    if (backlog_.IsEmpty()) {
      backlog_.Open(room, partition_count);
      for (bool has_room = true; has_room;) {
        Bytes& unused = feed.Unused(pass.job(), lane);
        has_room = unused.size > 0 &&
                   HashRecords(left, unused, [&](const Lookup& it) { return backlog_.Add(it); });
      }
      if (backlog_.IsEmpty()) return false;
    }
    Match(left, right, pass, backlog_.Take(MatchGroup::kSize), group_);
    return true;
  }

  Bytes& unused = feed.Unused(pass.job(), lane);
  if (unused.size == 0) return false;
  const Table::Region* const regions = pass.table().regions();
  Fragment* const fragments = pass.Left(lane);
  Lookup lookups[MatchGroup::kSize];
  size_t count = 0;
  HashRecords(left, unused, [&](const Lookup& lookup) {
    const size_t partition = PartitionOf(lookup.hash, partition_count);
    if (regions[partition].size == 0 && !left.HasNull(lookup.record)) {
      fragments[partition].AppendLeft(lookup.record, left.SizeOf(lookup.record));
    } else {
      lookups[count++] = lookup;
    }
    return count < MatchGroup::kSize;
  });
  Match(left, right, pass, {lookups, lookups + count}, group_);
  return true;
}

}  // namespace offheap
