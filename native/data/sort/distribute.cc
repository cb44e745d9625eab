#include "data/sort/distribute.h"

namespace offheap {
namespace {

// The records are read twice, which only pays if there are many and they are small.
constexpr size_t kMinCount = size_t{1} << 16;
constexpr size_t kMaxRecordSize = 32;

constexpr size_t kSampleCount = 256;
constexpr size_t kReadAheadBytes = 4096;

// The bits in which a sample's words differ from `first`. It returns 0 if they are in order, since
// such input may need no sorting at all.
uint64_t SampleVarying(const RecordIndex& index, const KeyWords& words, uint64_t first) {
  uint64_t varying = 0;
  uint64_t last = first;
  bool is_in_order = true;
  for (size_t sample = 1; sample <= kSampleCount; sample++) {
    const size_t at = (index.count() - 1) * sample / kSampleCount;
    index.ForFixedRecords(at, at + 1, [&](uint64_t /*offset*/, const uint8_t* record) {
      const uint64_t word = words(record);
      varying |= word ^ first;
      is_in_order = std::exchange(last, word) <= word && is_in_order;
    });
  }
  return is_in_order ? 0 : varying;
}

}  // namespace

std::optional<Distribution> Distribute(const Job& job, const KeyWords& words, RecordIndex& index) {
  const size_t record_size = index.format().fixed_size;
  if (record_size == 0 || record_size > kMaxRecordSize || index.count() < kMinCount) return {};
  if (words.IsText()) return {};

  uint64_t first = 0;
  index.ForFixedRecords(0, 1, [&](uint64_t /*offset*/, const uint8_t* at) { first = words(at); });
  const uint64_t sampled = SampleVarying(index, words, first);
  if (sampled == 0) return {};

  const int shift = LeadingZeros(sampled);
  const uint64_t key_mask = ~index.locator().offset_mask();
  uint64_t seen[Slices::kMaxCount] = {};
  const auto entries = [&](size_t slice, size_t begin, size_t end, uint64_t* room) {
    uint64_t bits = 0;
    uint64_t* next = room;
    index.ForFixedRecords(
        begin, end, [&bits, &next, words, first, shift, key_mask](uint64_t offset, auto* record) {
          PrefetchFar(record + kReadAheadBytes);
          const uint64_t word = words(record);
          bits |= word ^ first;
          *next++ = ((word << shift) & key_mask) | offset;
        });
    // Threads share this cache line, so it is seldom written.
    if ((bits & ~seen[slice]) != 0) seen[slice] |= bits;
    return room;
  };

  const Slices slices(job, Crew::kAllThreads, index.count());
  Buckets buckets(slices, BucketDigit((sampled << shift) & key_mask, index.count()), entries);
  uint64_t varying = sampled;
  for (const uint64_t bits : seen) varying |= bits;
  // If the sample missed a higher bit, the shift has dropped it.
  if (LeadingZeros(varying) < shift || !buckets.Fill(index.entries(), entries)) return {};
  return Distribution{std::move(buckets), ((varying << shift) & ~key_mask) == 0};
}

}  // namespace offheap
