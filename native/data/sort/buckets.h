#pragma once

#include <algorithm>
#include <iterator>
#include <utility>
#include <vector>

#include "data/sort/slices.h"
#include "memory/bytes.h"

namespace offheap {

// Some adjacent bits of a word.
struct Digit {
  int shift;
  uint64_t mask;

  size_t Of(uint64_t word) const { return (word >> shift) & mask; }
  size_t values() const { return mask + 1; }
  uint64_t Below(uint64_t bits) const { return bits & ((uint64_t{1} << shift) - 1); }
};

// The highest `bits` bits that vary, or as many as there are.
inline Digit TopDigit(uint64_t varying, int bits) {
  const int top = BitWidth(varying);
  const int shift = std::max(top - bits, TrailingZeros(varying));
  return {shift, (uint64_t{1} << (top - shift)) - 1};
}

// Aims at buckets of a few thousand words, and takes at least six bits if as many vary.
inline Digit BucketDigit(uint64_t varying, size_t count) {
  return TopDigit(varying, std::clamp(BitWidth(count) - 12, 6, 11));
}

// A stable counting sort of words by one digit. It reads them twice, through a function
// `source(slice, begin, end, room)` that returns the words of a short range. It may put them in
// `room`.
class Buckets {
 public:
  template <typename Source>
  Buckets(const Slices& slices, Digit digit, const Source& source)
      : slices_(slices), digit_(digit), starts_(slices.count() * digit.values()) {
    const size_t values = digit.values();
    ForBatches(source, [&](size_t slice, const uint64_t* words, size_t size) {
      Count(digit_, words, size, &starts_[slice * values]);
    });
    limits_ = starts_;
    for (size_t value = 0; value < values; value++) {
      for (size_t at = value; at < starts_.size(); at += values) {
        total_ += std::exchange(starts_[at], total_);
        limits_[at] = total_;
      }
    }
  }

  size_t count() const { return digit_.values(); }
  size_t Start(size_t bucket) const { return bucket < count() ? starts_[bucket] : total_; }
  size_t SizeOf(size_t bucket) const { return Start(bucket + 1) - Start(bucket); }

  // Writes the words, bucket after bucket. If the source's digits are not those that were counted,
  // it returns false and leaves `into` with unspecified words.
  template <typename Source>
  bool Fill(uint64_t* into, const Source& source) const {
    std::vector<size_t> places = starts_;
    ForBatches(source, [&](size_t slice, const uint64_t* words, size_t size) {
      const size_t row = slice * count();
      Scatter(digit_, words, size, &places[row], &limits_[row], into);
    });
    return places == limits_;
  }

 private:
  // Making the words and placing them are separate loops, so that each fits the registers.
  template <typename Source, typename Visit>
  void ForBatches(const Source& source, const Visit& visit) const {
    slices_.ForSteps([&](size_t slice, size_t begin, size_t end) {
      uint64_t room[256];
      for (size_t size = 0; begin < end; begin += size) {
        size = std::min(end - begin, std::size(room));
        visit(slice, source(slice, begin, begin + size, room), size);
      }
    });
  }

  static void Count(Digit digit, const uint64_t* words, size_t size, size_t* counts) {
    for (size_t at = 0; at < size; at++) counts[digit.Of(words[at])]++;
  }

  static void Scatter(Digit digit, const uint64_t* words, size_t size, size_t* places,
                      const size_t* limits, uint64_t* into) {
    constexpr size_t kWordsInLine = 8;
    for (size_t at = 0; at < size; at++) {
      const uint64_t word = words[at];
      const size_t bucket = digit.Of(word);
      const size_t place = places[bucket]++;
      if (place >= limits[bucket]) continue;
      into[place] = word;
      // The processor cannot follow so many streams by itself.
      PrefetchFar(into + place + kWordsInLine);
    }
  }

  const Slices slices_;
  const Digit digit_;
  // For each slice and bucket, the range that its words go to.
  std::vector<size_t> starts_;
  std::vector<size_t> limits_;
  size_t total_ = 0;
};

}  // namespace offheap
