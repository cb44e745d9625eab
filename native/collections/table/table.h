#pragma once

#include <memory>

#include "collections/seeded_hash.h"
#include "collections/table/index.h"
#include "collections/table/log.h"
#include "collections/table/snapshot.h"

namespace offheap::table {

// A hash table of bytes that keeps the order of insertion, for one thread at a time. A set is a
// table whose values have the size 0.
//
// An entry keeps its place in the first log, which is the order. A value that is large, or outgrows
// its place, goes to a second log, under a key that is the location of its entry.
//
// Whatever throws, OverLimit or std::bad_alloc, has changed nothing. Locations and bytes that it
// returns last until the next change.
class Table {
 public:
  Table(const std::shared_ptr<Meter>& meter, Format format, const SeededHash& hash);

  size_t size() const { return size_; }

  // 0 if the key is not there.
  Location Find(Bytes key, uint64_t hash) const { return index_.Find(key, hash); }
  void PrefetchSlot(uint64_t hash) const { index_.PrefetchSlot(hash); }
  Bytes ValueAt(Location location) const { return ValueOf(entries_.At(location)); }

  // Adds a key that is not there. The caller must write the value to the result.
  uint8_t* Insert(Bytes key, uint64_t hash, size_t value_size);
  void Replace(Location location, Bytes value);
  void Remove(Location location, uint64_t hash);
  void Clear() noexcept;

  // Moves `position` to the next entry. False if there is none.
  bool Next(Log::Position* position, Bytes* key, Bytes* value) const;

  // Closes holes now rather than in time. Returns whether that gained any room.
  bool Squeeze() noexcept;

  std::unique_ptr<Snapshot> TakeSnapshot() const {
    return std::make_unique<Snapshot>(entries_, values_, snapshots_);
  }

 private:
  class EntryMover;
  class ValueMover;

  Bytes ValueOf(const Entry& entry) const {
    return entry.is_far() ? values_.At(LoadLocation(entry.value_data())).value() : entry.value();
  }
  bool IsLarge(size_t value_size) const;
  // Appends a far value for the entry at `owner`, whose own value is at `link`.
  uint8_t* AppendFar(Log::Room room, Location owner, uint8_t* link, size_t size) noexcept;
  void SweepIfDue() noexcept;

  Log entries_;
  Log values_;
  Index index_;
  size_t size_ = 0;
  const SeededHash& hash_;
  const std::shared_ptr<std::atomic<uint32_t>> snapshots_ =
      std::make_shared<std::atomic<uint32_t>>(0);
};

}  // namespace offheap::table
