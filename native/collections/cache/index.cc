#include "collections/cache/index.h"

#include <utility>

namespace offheap::cache {
namespace {

constexpr int kMaxKicks = 48;
constexpr int kGhostCount = 5;
constexpr int kGhostBits = 12;
constexpr uint64_t kGhostMask = (1 << kGhostBits) - 1;

// Never 0, which is what an unused place holds.
uint64_t GhostOf(uint32_t tag) {
  return std::max<uint32_t>((tag * 0x85ebca6bU) >> (32 - kGhostBits), 1);
}

int FreeSlots(const Bucket& bucket) {
  int count = 0;
  for (const uint32_t tag : bucket.tags) count += tag == 0 ? 1 : 0;
  return count;
}

Index::Item ItemAt(const Bucket& bucket, int nth) {
  return {bucket.tags[nth], bucket.addresses[nth]};
}

void Put(Bucket& bucket, int nth, Index::Item item) {
  bucket.tags[nth] = item.tag;
  bucket.addresses[nth] = item.address;
}

bool Place(Bucket& bucket, Index::Item item) {
  const unsigned free = bucket.Match(0);
  if (free != 0) Put(bucket, TrailingZeros(free), item);
  return free != 0;
}

}  // namespace

void Index::Open() {
  while (size() < kMinBuckets) Append();
}

Bucket& Index::Append() {
  if (size() % (1U << run_shift()) == 0) pages_.index_page(page_count()) = pages_.Take();
  return At(state_.bucket_count++) = Bucket{};
}

Index::Item Index::Insert(Item item) {
  const uint32_t newest = item.address;
  uint32_t number = First(item.tag);
  const uint32_t second = Second(item.tag);
  if (FreeSlots(At(second)) > FreeSlots(At(number))) number = second;
  if (Place(At(number), item)) return {};

  for (int kick = 0; kick < kMaxKicks; ++kick) {
    if (PlaceByMovingOne(number, item)) return {};
    Bucket& bucket = At(number);
    int nth = static_cast<int>(((item.tag >> 8) + kick) % Bucket::kSlots);
    if (bucket.addresses[nth] == newest) nth = (nth + 1) % Bucket::kSlots;
    const Item kicked = ItemAt(bucket, nth);
    Put(bucket, nth, std::exchange(item, kicked));
    number = Other(item.tag, number);
  }
  return item;
}

// Makes room in a full bucket, if one of its items has room in its other bucket.
bool Index::PlaceByMovingOne(uint32_t number, Item item) {
  Bucket& bucket = At(number);
  std::array<Bucket*, Bucket::kSlots> others{};
  for (int nth = 0; nth < Bucket::kSlots; ++nth) {
    others[nth] = &At(Other(bucket.tags[nth], number));
    Prefetch(others[nth]);
  }
  for (int nth = 0; nth < Bucket::kSlots; ++nth) {
    if (Place(*others[nth], ItemAt(bucket, nth))) {
      Put(bucket, nth, item);
      return true;
    }
  }
  return false;
}

void Index::Split() {
  const uint32_t parent = Reduce(size());
  Bucket& added = Append();
  added.ghosts = At(parent).ghosts;
  int used = 0;
  ForEachIn(parent, [&](Slot slot) {
    if (First(slot.tag()) == parent || Second(slot.tag()) == parent) return;
    Put(added, used++, {slot.tag(), slot.address()});
    slot.Clear();
  });
  Prefetch(&At(Reduce(size())));
}

Bucket Index::Merge() {
  const Bucket removed = At(size() - 1);
  --state_.bucket_count;
  if (size() % (1U << run_shift()) == 0) pages_.Give(ReadOnce(pages_.index_page(page_count())));
  return removed;
}

void Index::AddGhost(uint32_t tag) {
  uint64_t& ghosts = At(First(tag)).ghosts;
  ghosts = ghosts << kGhostBits | GhostOf(tag);
}

bool Index::HasGhost(uint32_t tag) const {
  const uint64_t ghosts = At(First(tag)).ghosts;
  bool is_found = false;
  for (int nth = 0; nth < kGhostCount; ++nth) {
    is_found |= (ghosts >> (nth * kGhostBits) & kGhostMask) == GhostOf(tag);
  }
  return is_found;
}

}  // namespace offheap::cache
