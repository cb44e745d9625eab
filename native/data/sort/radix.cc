#include "data/sort/radix.h"

#include "data/sort/buckets.h"

namespace offheap {
namespace {

constexpr size_t kMaxForInsertion = 24;
// With its scratch, this many words stay in a second-level cache.
constexpr size_t kMaxInCache = size_t{1} << 15;
constexpr int kMaxDigitBits = 10;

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

  // Each call uses up six of the bits or more, so calls nest at most 11 deep.
  const Digit digit = BucketDigit(varying, count);
  const Slices slices(job, crew, count);
  const auto source = [words](size_t /*slice*/, size_t begin, size_t /*end*/, uint64_t* /*room*/) {
    return words + begin;
  };
  const Buckets buckets(slices, digit, source);
  buckets.Fill(scratch, source);
  const auto sort_bucket = [&](size_t bucket, Crew bucket_crew) {
    const size_t begin = buckets.Start(bucket);
    const size_t size = buckets.SizeOf(bucket);
    if (size == 0 || slices.IsTooLargeForOne(size) != (bucket_crew == Crew::kAllThreads)) return;
    const uint64_t differing = CopyBack(job, scratch + begin, words + begin, size);
    RadixSort(job, bucket_crew, words + begin, scratch + begin, size,
              differing & digit.Below(varying));
  };
  job.ParallelFor(
      buckets.count(), [&](size_t bucket) { sort_bucket(bucket, Crew::kThisThread); },
      slices.count());
  for (size_t bucket = 0; bucket < buckets.count(); bucket++)
    sort_bucket(bucket, Crew::kAllThreads);
}

}  // namespace offheap
