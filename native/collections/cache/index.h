#pragma once

#include <array>

#include "collections/cache/pages.h"

namespace offheap::cache {

// One cache line of the index.
struct Bucket {
  static constexpr int kSlots = 7;

  // A bit for each slot that has this tag. The tag 0 marks a free slot.
  unsigned Match(uint32_t tag) const {
    unsigned slots = 0;
    for (int i = 0; i < kSlots; ++i) slots |= (tags[i] == tag ? 1U : 0U) << i;
    return slots;
  }

  std::array<uint32_t, kSlots> tags;
  std::array<uint32_t, kSlots> addresses;
  uint64_t ghosts;  // Fingerprints of the last five keys that were evicted from the small queue.
};
static_assert(sizeof(Bucket) == 64);

// A place in the index. It is valid until the next Insert, Split or Merge.
struct Slot {
  explicit operator bool() const { return bucket != nullptr; }
  uint32_t tag() const { return bucket->tags[nth]; }
  uint32_t address() const { return ReadOnce(bucket->addresses[nth]); }
  void Point(uint32_t address) const { bucket->addresses[nth] = address; }
  void Clear() const { bucket->tags[nth] = 0; }

  Bucket* bucket = nullptr;
  int nth = 0;
};

// Finds the address of an entry from the tag of its key. Cuckoo hashing, with two buckets for each
// tag, lets it run nearly full. Linear hashing lets it grow and shrink one bucket at a time, in the
// same pages that hold the entries.
class Index {
 public:
  static constexpr uint32_t kMinBuckets = 16;

  struct Item {
    uint32_t tag = 0;
    uint32_t address = 0;
  };

  Index(Pages& pages, State& state) : pages_(pages), state_(state) {}

  uint32_t size() const { return state_.bucket_count; }
  uint32_t page_count() const { return size() == 0 ? 0 : ((size() - 1) >> run_shift()) + 1; }

  Bucket& At(uint32_t number) const {
    const uint64_t start = pages_.StartOf(ReadOnce(pages_.index_page(number >> run_shift())));
    return reinterpret_cast<Bucket*>(pages_.At(start))[number & ((1U << run_shift()) - 1)];
  }

  // The first slot with this tag that `accepts` returns true for, if any.
  template <typename Accepts>
  Slot Find(uint32_t tag, const Accepts& accepts) const {
    if (size() == 0) return {};
    Bucket* const first = &At(First(tag));
    Bucket* const second = &At(Second(tag));
    unsigned slots = first->Match(tag) | (second == first ? 0 : second->Match(tag) << 8);
    for (; slots != 0; slots &= slots - 1) {
      const int bit = TrailingZeros(slots);
      const Slot slot{bit < 8 ? first : second, bit % 8};
      if (accepts(slot)) return slot;
    }
    return {};
  }

  // Calls `visit` with each slot of a bucket that is in use.
  template <typename Visit>
  void ForEachIn(uint32_t number, const Visit& visit) const {
    Bucket& bucket = At(number);
    for (int nth = 0; nth < Bucket::kSlots; ++nth) {
      if (bucket.tags[nth] != 0) visit(Slot{&bucket, nth});
    }
  }

  template <typename Visit>
  void ForEach(const Visit& visit) const {
    for (uint32_t number = 0; number < size(); ++number) ForEachIn(number, visit);
  }

  void PrefetchFor(uint32_t tag) const {
    Prefetch(&At(First(tag)));
    Prefetch(&At(Second(tag)));
  }

  void Open();

  // Adds `item`. In the rare case that there is no room, returns another item that has lost its
  // slot; otherwise one with the tag 0.
  Item Insert(Item item);

  // Adds a bucket, and takes a page if that needs one.
  void Split();

  // Removes the last bucket and returns it. The caller inserts its items again.
  Bucket Merge();

  void AddGhost(uint32_t tag);
  // Whether the key was evicted from the small queue lately.
  bool HasGhost(uint32_t tag) const;

 private:
  int run_shift() const { return pages_.shift() - 6; }

  uint32_t Reduce(uint32_t hash) const {
    const auto mask = static_cast<uint32_t>((uint64_t{1} << BitWidth(size())) - 1);
    return hash & ((hash & mask) < size() ? mask : mask >> 1);
  }
  uint32_t First(uint32_t tag) const { return Reduce(tag); }
  uint32_t Second(uint32_t tag) const {
    return Reduce(static_cast<uint32_t>(tag * uint64_t{0x9e3779b97f4a7c15} >> 32));
  }
  uint32_t Other(uint32_t tag, uint32_t number) const {
    return First(tag) == number ? Second(tag) : First(tag);
  }

  Bucket& Append();
  bool PlaceByMovingOne(uint32_t number, Item item);

  Pages& pages_;
  State& state_;
};

}  // namespace offheap::cache
