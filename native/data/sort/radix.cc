#include "data/sort/radix.h"

#include <vector>

namespace offheap {
namespace {

constexpr size_t kMaxForInsertion = 24;
// With its scratch, this many words stay in a second-level cache.
constexpr size_t kMaxInCache = size_t{1} << 15;
constexpr int kMaxDigitBits = 10;
constexpr size_t kWordsInLine = 8;

struct Digit {
  int shift;
  uint64_t mask;

  size_t Of(uint64_t word) const { return (word >> shift) & mask; }
  size_t values() const { return mask + 1; }
  uint64_t Below(uint64_t bits) const { return bits & ((uint64_t{1} << shift) - 1); }
};

// The highest `bits` bits that vary, or as many as there are.
Digit TopDigit(uint64_t varying, int bits) {
  const int top = BitWidth(varying);
  const int shift = std::max(top - bits, TrailingZeros(varying));
  return {shift, (uint64_t{1} << (top - shift)) - 1};
}

void InsertionSort(uint64_t* words, size_t count) {
  for (size_t next = 1; next < count; next++) {
    const uint64_t word = words[next];
    size_t at = next;
    for (; at > 0 && words[at - 1] > word; at--) words[at] = words[at - 1];
    words[at] = word;
  }
}

// Sorts by two digits, the less significant first, and leaves the result in `words`.
void SortByDigits(uint64_t* words, uint64_t* scratch, size_t count, Digit high, Digit low) {
  uint16_t highs[size_t{1} << kMaxDigitBits];
  uint16_t lows[size_t{1} << kMaxDigitBits];
  std::fill_n(highs, high.values(), 0);
  std::fill_n(lows, low.values(), 0);
  for (size_t at = 0; at < count; at++) {
    highs[high.Of(words[at])]++;
    lows[low.Of(words[at])]++;
  }
  const auto to_starts = [](uint16_t* counts, size_t size) {
    uint16_t start = 0;
    for (size_t at = 0; at < size; at++) start += std::exchange(counts[at], start);
  };
  to_starts(highs, high.values());
  to_starts(lows, low.values());
  for (size_t at = 0; at < count; at++) scratch[lows[low.Of(words[at])]++] = words[at];
  for (size_t at = 0; at < count; at++) words[highs[high.Of(scratch[at])]++] = scratch[at];
}

// Each call uses up ten of the bits or more, so the stack is at most seven calls deep.
void SortInCache(uint64_t* words, uint64_t* scratch, size_t count, uint64_t varying) {
  if (count <= kMaxForInsertion) return InsertionSort(words, count);
  // With far more digit values than words, few words are left tied.
  const int bits = std::min(kMaxDigitBits, (BitWidth(count) + 6) / 2);
  const Digit high = TopDigit(varying, bits);
  const uint64_t rest = high.Below(varying);
  const Digit low = rest != 0 ? TopDigit(rest, bits) : Digit{high.shift, 0};
  SortByDigits(words, scratch, count, high, low);

  const uint64_t unsorted = low.Below(varying);
  if (unsorted == 0) return;
  for (size_t at = 1; at < count; at++) {
    if (words[at - 1] <= words[at]) continue;
    const uint64_t word = words[at];
    size_t begin = at;
    size_t end = at;
    uint64_t differing = 0;
    while (begin > 0 && (words[begin - 1] ^ word) >> low.shift == 0)
      differing |= words[--begin] ^ word;
    while (end < count && (words[end] ^ word) >> low.shift == 0) differing |= words[end++] ^ word;
    SortInCache(words + begin, scratch + begin, end - begin, differing & unsorted);
    at = end;
  }
}

// Moves the words to `scratch` in the order of `digit`. Returns where each digit's words end.
std::vector<size_t> Partition(const Slices& slices, const uint64_t* words, uint64_t* scratch,
                              Digit digit) {
  const size_t values = digit.values();
  std::vector<size_t> places(slices.count() * values);
  slices.ForSteps([&, digit](size_t slice, size_t begin, size_t end) {
    const Digit local = digit;
    size_t* counts = &places[slice * values];
    for (size_t at = begin; at < end; at++) counts[local.Of(words[at])]++;
  });
  std::vector<size_t> ends(values);
  size_t start = 0;
  for (size_t value = 0; value < values; value++) {
    for (size_t at = value; at < places.size(); at += values) {
      start += std::exchange(places[at], start);
    }
    ends[value] = start;
  }
  slices.ForSteps([&, digit](size_t slice, size_t begin, size_t end) {
    const Digit local = digit;
    size_t* next = &places[slice * values];
    for (size_t at = begin; at < end; at++) {
      const uint64_t word = words[at];
      uint64_t* to = scratch + next[local.Of(word)]++;
      *to = word;
      // The processor cannot follow so many streams by itself.
      PrefetchFar(to + kWordsInLine);
    }
  });
  return ends;
}

// Copies words, and returns the bits in which they differ.
uint64_t CopyBack(const Job& job, const uint64_t* from, uint64_t* to, size_t count) {
  uint64_t differing = 0;
  job.InSteps(0, count, [&, first = from[0]](size_t begin, size_t end) {
    uint64_t bits = 0;
    for (size_t at = begin; at < end; at++) {
      to[at] = from[at];
      bits |= from[at] ^ first;
    }
    differing |= bits;
  });
  return differing;
}

}  // namespace

void RadixSort(const Job& job, Crew crew, uint64_t* words, uint64_t* scratch, size_t count,
               uint64_t varying) {
  if (varying == 0) return;
  if (count <= kMaxInCache) return SortInCache(words, scratch, count, varying);
  job.Checkpoint();

  // Aims at buckets of a few thousand words. With six bits or more, calls nest at most 11 deep.
  const Digit digit = TopDigit(varying, std::clamp(BitWidth(count) - 12, 6, 11));
  const Slices slices(job, crew, count);
  const std::vector<size_t> ends = Partition(slices, words, scratch, digit);
  const auto sort_bucket = [&](size_t bucket, Crew bucket_crew) {
    const size_t begin = bucket == 0 ? 0 : ends[bucket - 1];
    const size_t size = ends[bucket] - begin;
    if (size == 0 || slices.IsTooLargeForOne(size) != (bucket_crew == Crew::kAllThreads)) return;
    const uint64_t differing = CopyBack(job, scratch + begin, words + begin, size);
    RadixSort(job, bucket_crew, words + begin, scratch + begin, size,
              differing & digit.Below(varying));
  };
  job.ParallelFor(
      ends.size(), [&](size_t bucket) { sort_bucket(bucket, Crew::kThisThread); }, slices.count());
  for (size_t bucket = 0; bucket < ends.size(); bucket++) sort_bucket(bucket, Crew::kAllThreads);
}

}  // namespace offheap
