#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "collections/table/chunk.h"
#include "collections/table/entry.h"

namespace offheap::table {

// Entries in the order of their arrival, back to back in pages. A removed entry leaves a hole, and
// a sweep that moves a page at a time closes the holes and keeps the order.
//
// A change has two steps, so that it happens whole or not at all: `Prepare` and `MakeWritable` may
// throw OverLimit or std::bad_alloc and change no entry; the rest cannot fail.
class Log {
 public:
  // Where an iteration stands. It needs no registering, and may be dropped at any time.
  struct Position {
    uint64_t sequence = 0;  // Of the last entry that was returned.
    Location location = 0;  // Where that entry was, which holds while `stamp` is the log's.
    uint64_t stamp = 0;
  };

  struct Page {
    uint8_t* data = nullptr;
    std::shared_ptr<Chunk> chunk;
    uint32_t begin = 0;  // No live entry lies before this.
    uint32_t used = 0;
    uint32_t live = 0;
    bool is_solo = false;        // It holds one entry, and has no place in the order.
    uint64_t base_sequence = 0;  // What the gap of the entry at `begin` counts from.
    uint64_t last_sequence = 0;

    size_t room() const {
      const size_t usable = std::min(chunk->size(), kMaxPageSize);
      return usable > used ? usable - used : 0;
    }
  };

  // What `Append` needs: a new page, or null if the last one has room.
  struct Room {
    std::shared_ptr<Chunk> chunk;
    bool is_solo = false;
  };

  // Is told of each entry that a sweep has moved, in order.
  class Mover {
   public:
    virtual ~Mover() = default;
    virtual void Moved(Location from, Location to) noexcept = 0;
    // Ends a page. Until then the mover may put its work off.
    virtual void Flush() noexcept = 0;
  };

  // A location fits in `location_bits`.
  Log(std::shared_ptr<Meter> meter, Format format, int location_bits)
      : format_(format),
        meter_(std::move(meter)),
        max_pages_(size_t{1} << (location_bits - kOffsetBits)) {}

  const Format& format() const { return format_; }
  // By id. One with no chunk is not in use.
  const std::vector<Page>& pages() const { return pages_; }
  const std::vector<uint32_t>& order() const { return order_; }

  uint8_t* AddressOf(Location location) const {
    return pages_[PageOf(location)].data + OffsetOf(location);
  }
  Entry At(Location location) const { return format_.Parse(AddressOf(location)); }

  Room Prepare(size_t key_size, size_t value_size, bool is_solo = false) {
    const size_t size = format_.BodySize(key_size, value_size);
    if (!is_solo && !order_.empty()) {
      const Page& tail = pages_[order_.back()];
      if (VarintSize(NextTag(tail)) + size <= tail.room()) return {};
    }
    return PreparePage(size + 1, is_solo);
  }

  // Adds an entry, and leaves it to the caller to write the value at `*value`.
  Location Append(Room room, Bytes key, size_t value_size, uint8_t flags, uint8_t** value) noexcept;

  // Gives the page a copy of its bytes if a save is reading them.
  void MakeWritable(Location location);
  // The same before Remove, which need not write to a page that it frees.
  void MakeRemovable(Location location);

  // Whether the entry, with the free room after it, can hold a value of this size.
  bool CanResize(Location location, size_t value_size) const;
  // Gives a writable entry a value of a size that it can hold, and returns where to write it.
  uint8_t* Resize(Location location, size_t value_size, uint8_t flags) noexcept;

  void Remove(Location location) noexcept;
  void Clear() noexcept;

  // The first live entry after `position`, which moves to it.
  std::optional<Entry> Next(Position* position) const;

  // Sweeping moves entries, so no save may be reading this log or one that points into it.
  bool IsSweepDue() const {
    if (!is_sweeping_) return dead_bytes() > live_bytes_ / 4 + kMinPageSize;
    return credit_ >= next_cost_;
  }
  // Sweeps one page, if enough has been removed to pay for it.
  void Sweep(Mover& mover) noexcept;
  // Sweeps until a page is free or there is no more to gain. Returns whether it gained any room.
  bool Squeeze(Mover& mover) noexcept;

 private:
  static constexpr size_t kMinPageSize = 512;
  // A sweep may move this many bytes for each that is removed, so it ends before many more are.
  static constexpr size_t kCreditPerByte = 12;

  uint64_t NextTag(const Page& page) const {
    return (sequence_ + 1 - page.last_sequence) << Entry::kFlagBits;
  }
  size_t dead_bytes() const { return used_bytes_ - live_bytes_; }
  size_t StandardPageSize() const;
  // The place in `order_` of the first page with an entry after `sequence`.
  size_t PlaceAfter(uint64_t sequence) const;

  Room PreparePage(size_t entry_size, bool is_solo);
  void Reallocate(Page& page, size_t size, Chunk::Need need);
  void FreePage(uint32_t id) noexcept;
  void ShrinkTail() noexcept;
  std::optional<Entry> Scan(uint32_t id, uint8_t* at, uint64_t sequence, Position* position) const;

  // Compacts the sweep's next page if that gains over 1 / `min_gain` of it. False at the end.
  bool Step(Mover& mover, size_t min_gain) noexcept;
  void Compact(size_t place, Mover& mover) noexcept;

  const Format format_;
  std::vector<Page> pages_;
  std::vector<uint32_t> order_;
  std::vector<uint32_t> free_ids_;
  const std::shared_ptr<Meter> meter_;
  const size_t max_pages_;
  uint64_t sequence_ = 0;
  uint64_t stamp_ = 1;     // Changes whenever a location may stop being that of an entry.
  size_t used_bytes_ = 0;  // These two leave out solo pages.
  size_t live_bytes_ = 0;

  bool is_sweeping_ = false;
  uint64_t swept_sequence_ = 0;
  size_t credit_ = 0;
  size_t next_cost_ = 0;
};

}  // namespace offheap::table
