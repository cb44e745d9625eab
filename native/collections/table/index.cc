#include "collections/table/index.h"

#include <new>

#include "collections/table/lookahead.h"

namespace offheap::table {
namespace {

constexpr size_t kMinSlots = 16;
constexpr size_t kMaxSlots = os::kHugePageSize / sizeof(uint64_t);
constexpr int kMaxDepth = 22;
constexpr uint64_t kLocationMask = (uint64_t{1} << Index::kLocationBits) - 1;

bool IsSparse(const Index::Segment& segment) { return 10 * segment.count < 3 * segment.mask; }

}  // namespace

Index::Room Index::NewSegment(size_t slots, Chunk::Need need) const {
  std::shared_ptr<Chunk> chunk = Chunk::Allocate(meter_, slots * sizeof(uint64_t), need);
  auto* data = reinterpret_cast<uint64_t*>(chunk->data());
  // A first touch that reads would cost two page faults: one for zeros, and one to write.
  for (size_t at = 0; at < slots; at += 4096 / sizeof(uint64_t)) data[at] = 0;
  return std::make_shared<Segment>(
      Segment{data, static_cast<uint32_t>(slots - 1), 0, 0, std::move(chunk)});
}

Index::Room Index::PrepareSegment(uint64_t hash) {
  if (directory_.empty()) {
    directory_.reserve(1);
    return NewSegment(kMinSlots, Chunk::Need::kLimited);
  }
  const Segment& full = SegmentFor(hash);
  if (full.depth == kMaxDepth) throw std::bad_alloc();
  if (full.depth == depth_) directory_.reserve(2 * directory_.size());
  return NewSegment(std::min(2 * (size_t{full.mask} + 1), kMaxSlots), Chunk::Need::kLimited);
}

void Index::MoveAll(const Segment& from, Segment& to) {
  for (size_t at = 0; at <= from.mask; at++) {
    if (from.slots[at] != 0) Place(to, from.slots[at]);
  }
}

void Index::Assign(size_t place, const Room& segment) noexcept {
  const size_t count = size_t{1} << (depth_ - segment->depth);
  std::fill_n(directory_.begin() + static_cast<ptrdiff_t>(place & ~(count - 1)), count, segment);
}

void Index::Grow(Room room, uint64_t hash) noexcept {
  if (directory_.empty()) return directory_.push_back(std::move(room));
  Segment& full = SegmentFor(hash);
  if (room->mask > full.mask) {
    MoveAll(full, *room);
    directory_[0] = std::move(room);
    return;
  }
  if (full.depth == depth_) {
    directory_.resize(2 * directory_.size());
    for (size_t place = directory_.size() - 1; place > 0; place--) {
      directory_[place] = directory_[place / 2];
    }
    depth_++;
  }
  room->depth = ++full.depth;
  Split(full, *room);
  Assign(PlaceOf(hash) | size_t{1} << (depth_ - full.depth), room);
}

// Takes each slot out and places it again. Starting at a gap, none can land past where it was.
void Index::Split(Segment& low, Segment& high) noexcept {
  const auto sort = [&](size_t at) {
    const uint64_t slot = std::exchange(low.slots[at], 0);
    const uint64_t route = RouteOf(hash_(log_.At(slot & kLocationMask).key()));
    low.count--;
    Place((route >> (32 - low.depth) & 1) != 0 ? high : low, slot);
  };
  Lookahead pending(size_t{}, sort);
  size_t gap = 0;
  while (low.slots[gap] != 0) gap++;
  for (size_t step = 1; step <= low.mask; step++) {
    const size_t at = (gap + step) & low.mask;
    if (low.slots[at] == 0) continue;
    const uint8_t* entry = log_.AddressOf(low.slots[at] & kLocationMask);
    Prefetch(entry);
    PrefetchAt(entry, 16);
    pending.Push(at);
  }
  pending.Flush();
}

size_t Index::Seek(const Segment& segment, uint64_t hash, Location location) {
  size_t at = hash & segment.mask;
  while (segment.slots[at] != (hash << kLocationBits | location)) at = (at + 1) & segment.mask;
  return at;
}

void Index::Move(uint64_t hash, Location from, Location to) noexcept {
  const Segment& segment = SegmentFor(hash);
  segment.slots[Seek(segment, hash, from)] = hash << kLocationBits | to;
}

void Index::Remove(uint64_t hash, Location location) noexcept {
  Segment& segment = SegmentFor(hash);
  const size_t mask = segment.mask;
  size_t hole = Seek(segment, hash, location);
  // Later slots move up if they may, so that no probe ends early and no tombstone is needed.
  for (size_t at = (hole + 1) & mask; segment.slots[at] != 0; at = (at + 1) & mask) {
    const size_t distance = (at - (segment.slots[at] >> kLocationBits)) & mask;
    if (distance < ((at - hole) & mask)) continue;
    segment.slots[hole] = segment.slots[at];
    hole = at;
  }
  segment.slots[hole] = 0;
  segment.count--;
  if (IsSparse(segment)) Shrink(hash);
}

void Index::Shrink(uint64_t hash) noexcept {
  const size_t place = PlaceOf(hash);
  if (directory_[place]->depth > 0) {
    const int depth = directory_[place]->depth;
    const Segment& buddy = *directory_[place ^ size_t{1} << (depth_ - depth)];
    if (buddy.depth != depth || 3 * (buddy.count + directory_[place]->count) > 2 * buddy.mask) {
      return;
    }
    const Room merged = directory_[place];
    MoveAll(buddy, *merged);
    merged->depth--;
    Assign(place, merged);
    if (merged->depth > 0) return;
    directory_.resize(1);
    depth_ = 0;
  } else if (directory_[0]->mask >= kMinSlots) {
    try {
      Room smaller = NewSegment((directory_[0]->mask + 1) / 2, Chunk::Need::kForced);
      MoveAll(*directory_[0], *smaller);
      directory_[0] = std::move(smaller);
    } catch (...) {
      return;  // The larger segment still works.
    }
  }
}

void Index::Clear() noexcept {
  directory_ = std::vector<Room>();
  depth_ = 0;
}

}  // namespace offheap::table
