#include "data/page_sorters/slot_sort.h"

#include <utility>

#include "data/sort/slices.h"

namespace offheap {
namespace {

constexpr int kDigitBits = 8;
constexpr uint32_t kMaxBuckets = 1 << kDigitBits;
constexpr uint32_t kSwapsBetweenCheckpoints = 4096;

struct Range {
  uint32_t begin = 0;
  uint32_t end = 0;

  uint32_t size() const { return end - begin; }
};

// Neighbouring ranges, each of slots that sort before those of the next.
struct Buckets {
  uint32_t count = 0;
  uint32_t bounds[kMaxBuckets + 1] = {};

  Range operator[](size_t bucket) const { return {bounds[bucket], bounds[bucket + 1]}; }
};

// What a split needs only while it runs. All the levels of one thread's recursion share it.
struct Scratch {
  struct Entry {
    uint64_t word;
    uint32_t from;
  } order[kMaxBuckets];
  uint32_t next[kMaxBuckets];
};

template <typename Words>
class SlotSorter {
 public:
  SlotSorter(const Job& job, const Slots& slots) : job_(job), slots_(slots) {}

  void Sort(Range range, const Words& words, Crew crew) const {
    Scratch scratch;
    Sort(range, words, crew, scratch);
  }

 private:
  // The largest bucket is taken by this loop, so the stack is at most 32 calls deep. Each holds
  // little more than its buckets, which take 1 KiB.
  void Sort(Range range, Words words, Crew crew, Scratch& scratch) const {
    while (range.size() > 1) {
      job_.Checkpoint();
      const uint64_t varying = VaryingBits(range, words);
      if (varying == 0) {
        if (!words.Advance(slots_[range.begin])) return;
        continue;
      }
      Buckets buckets;
      if (range.size() <= kMaxBuckets) {
        SplitByWord(range, words, scratch, buckets);
      } else {
        SplitByDigit(range, words, std::max(BitWidth(varying) - kDigitBits, 0), scratch, buckets);
      }
      range = SortAllButLargest(range, buckets, words, crew, scratch);
    }
  }

  uint64_t VaryingBits(Range range, const Words& words) const {
    const uint64_t first = words(slots_[range.begin]);
    uint64_t varying = 0;
    ForSlots(range, [&](const uint8_t* slot) { varying |= words(slot) ^ first; });
    return varying;
  }

  template <typename Visit>
  void ForSlots(Range range, const Visit& visit) const {
    job_.InSteps(range.begin, range.end, [&](size_t begin, size_t end) {
      for (size_t at = begin; at < end; at++) visit(slots_[static_cast<uint32_t>(at)]);
    });
  }

  // Sorts a copy of the words, so that each slot moves once. Buckets are slots with equal words.
  void SplitByWord(Range range, const Words& words, Scratch& scratch, Buckets& buckets) const {
    using Entry = Scratch::Entry;
    Entry* order = scratch.order;
    const uint32_t size = range.size();
    for (uint32_t at = 0; at < size; at++) order[at] = {words(slots_[range.begin + at]), at};
    std::sort(order, order + size, [](const Entry& a, const Entry& b) { return a.word < b.word; });
    for (uint32_t start = 0; start < size; start++) {
      if (start == 0 || order[start].word != order[start - 1].word) {
        buckets.bounds[buckets.count++] = range.begin + start;
      }
      uint32_t at = start;
      while (order[at].from != start) {
        slots_.Swap(slots_[range.begin + at], slots_[range.begin + order[at].from]);
        at = std::exchange(order[at].from, at);
      }
      order[at].from = at;
    }
    buckets.bounds[buckets.count] = range.end;
  }

  void SplitByDigit(Range range, const Words& words, int shift, Scratch& scratch,
                    Buckets& buckets) const {
    const auto digit_of = [&](const uint8_t* slot) {
      return static_cast<uint32_t>(words(slot) >> shift) % kMaxBuckets;
    };
    uint32_t* ends = buckets.bounds + 1;
    ForSlots(range, [&](const uint8_t* slot) { ends[digit_of(slot)]++; });
    uint32_t* next = scratch.next;
    buckets.count = kMaxBuckets;
    buckets.bounds[0] = range.begin;
    for (uint32_t digit = 0; digit < kMaxBuckets; digit++) {
      next[digit] = buckets.bounds[digit];
      ends[digit] += next[digit];
    }
    // Each swap settles one slot. What comes in its place waits for the next round, so that no
    // swap depends on the last.
    for (uint32_t left = range.size(); left > 0;) {
      for (uint32_t home = 0; home < kMaxBuckets; home++) {
        for (uint32_t at = next[home]; at < ends[home]; at++, left--) {
          if (left % kSwapsBetweenCheckpoints == 0) job_.Checkpoint();
          uint8_t* slot = slots_[at];
          uint32_t digit = digit_of(slot);
          if (next[digit] == ends[digit]) digit = home;  // The user has changed the page.
          slots_.Swap(slot, slots_[next[digit]++]);
        }
      }
    }
  }

  Range SortAllButLargest(Range range, const Buckets& buckets, const Words& words, Crew crew,
                          Scratch& scratch) const {
    const Slices slices(job_, crew, range.size());
    const auto is_shared_out = [&](Range bucket) {
      return slices.count() > 1 && !slices.IsTooLargeForOne(bucket.size());
    };
    if (slices.count() > 1) {
      job_.ParallelFor(buckets.count, [&](size_t bucket) {
        if (is_shared_out(buckets[bucket])) Sort(buckets[bucket], words, Crew::kThisThread);
      });
    }
    Range largest;
    for (uint32_t index = 0; index < buckets.count; index++) {
      Range bucket = buckets[index];
      if (bucket.size() < 2 || is_shared_out(bucket)) continue;
      if (bucket.size() > largest.size()) std::swap(bucket, largest);
      Sort(bucket, words, crew, scratch);
    }
    return largest;
  }

  const Job& job_;
  const Slots& slots_;
};

}  // namespace

void SortSlots(const Job& job, const Slots& slots, const KeyWords& words) {
  SlotSorter<KeyWords>(job, slots).Sort({0, slots.count()}, words, Crew::kAllThreads);
}

void SortSlots(const Job& job, const Slots& slots, const PrefixWords& words) {
  SlotSorter<PrefixWords>(job, slots).Sort({0, slots.count()}, words, Crew::kAllThreads);
}

}  // namespace offheap
