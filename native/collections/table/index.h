#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "collections/seeded_hash.h"
#include "collections/table/log.h"

namespace offheap::table {

// Finds a key's entry in a log. It is an extendible hash table: a directory of segments, each with
// linear probing. A segment doubles up to one huge page and from then on splits in two, so growing
// never touches more than one of them.
//
// A slot holds a location and the lowest 24 bits of the hash. The highest 32 choose the segment.
class Index {
 public:
  static constexpr int kLocationBits = 40;
  static constexpr int kStoredHashBits = 64 - kLocationBits;

  struct Segment {
    uint64_t* slots;
    uint32_t mask;
    uint32_t count;
    int depth;  // How many bits of a route all its keys share.
    std::shared_ptr<Chunk> chunk;
  };

  // What `Insert` needs: a new segment, or null if there is room.
  using Room = std::shared_ptr<Segment>;

  Index(std::shared_ptr<Meter> meter, const Log& log, const SeededHash& hash)
      : log_(log), hash_(hash), meter_(std::move(meter)) {}

  // 0 if the key is not there.
  Location Find(Bytes key, uint64_t hash) const {
    if (directory_.empty()) return 0;
    const Segment& segment = SegmentFor(hash);
    for (size_t at = hash & segment.mask;; at = (at + 1) & segment.mask) {
      const uint64_t slot = segment.slots[at];
      if (slot == 0) return 0;
      const Location location = slot ^ hash << kLocationBits;
      if (location >> kLocationBits != 0) continue;
      PrefetchAt(log_.AddressOf(location), 40);
      const Bytes found = log_.At(location).key();
      if (found.size == key.size && std::memcmp(found.data, key.data, key.size) == 0) {
        return location;
      }
    }
  }

  void PrefetchSlot(uint64_t hash) const {
    if (directory_.empty()) return;
    const Segment& segment = SegmentFor(hash);
    Prefetch(&segment.slots[hash & segment.mask]);
  }

  // Throws OverLimit or std::bad_alloc, and changes nothing.
  Room Prepare(uint64_t hash) {
    return directory_.empty() || IsFull(SegmentFor(hash)) ? PrepareSegment(hash) : nullptr;
  }

  // For a key that is not there.
  void Insert(Room room, uint64_t hash, Location location) noexcept {
    if (room) Grow(std::move(room), hash);
    Place(SegmentFor(hash), hash << kLocationBits | location);
  }

  // Both are for a key that is there.
  void Move(uint64_t hash, Location from, Location to) noexcept;
  void Remove(uint64_t hash, Location location) noexcept;

  void Clear() noexcept;

 private:
  // Makes low routes twice as likely as high ones. Segments then fill at different times, so splits
  // never come in a burst, and the memory for each key is the same at every size.
  static uint64_t RouteOf(uint64_t hash) {
    const uint64_t top = hash >> 32;
    return (2 * top + (top * top >> 32)) / 3;
  }
  size_t PlaceOf(uint64_t hash) const { return RouteOf(hash) >> (32 - depth_); }
  Segment& SegmentFor(uint64_t hash) const { return *directory_[PlaceOf(hash)]; }

  static bool IsFull(const Segment& segment) { return 20 * segment.count >= 17 * segment.mask; }

  static void Place(Segment& segment, uint64_t slot) {
    size_t at = slot >> kLocationBits & segment.mask;
    while (segment.slots[at] != 0) at = (at + 1) & segment.mask;
    segment.slots[at] = slot;
    segment.count++;
  }

  static size_t Seek(const Segment& segment, uint64_t hash, Location location);
  static void MoveAll(const Segment& from, Segment& to);

  Room NewSegment(size_t slots, Chunk::Need need) const;
  Room PrepareSegment(uint64_t hash);
  void Grow(Room room, uint64_t hash) noexcept;
  void Split(Segment& low, Segment& high) noexcept;
  void Shrink(uint64_t hash) noexcept;
  // Points the directory at `segment` for all the routes that it shares with `place`.
  void Assign(size_t place, const Room& segment) noexcept;

  std::vector<std::shared_ptr<Segment>> directory_;
  int depth_ = 0;
  const Log& log_;
  const SeededHash& hash_;
  const std::shared_ptr<Meter> meter_;
};

}  // namespace offheap::table
