#pragma once

#include <algorithm>

#include "data/job/job.h"

namespace offheap {

// Whether a piece of work may use more threads, or is itself one of many parts.
enum class Crew : uint8_t { kAllThreads, kThisThread };

// Cuts a range of items into parts for threads. A small range is one part.
class Slices {
 public:
  static constexpr size_t kMaxCount = 64;
  // Less than this takes about as long as waking a thread.
  static constexpr size_t kMinItems = size_t{1} << 14;

  Slices(const Job& job, Crew crew, size_t items) : job_(job), items_(items) {
    if (crew == Crew::kAllThreads && job.threads() > 1 && items >= 4 * kMinItems) {
      count_ = std::min({kMaxCount, 4 * job.threads(), items / kMinItems});
    }
  }

  size_t count() const { return count_; }
  size_t Start(size_t slice) const {
    return count_ == 1 ? slice * items_ : items_ * slice / count_;
  }

  // Calls `work(slice, begin, end)` for each part.
  template <typename Work>
  void ForEach(const Work& work) const {
    if (count_ == 1) return work(0, 0, items_);
    job_.ParallelFor(count_, [&](size_t slice) { work(slice, Start(slice), Start(slice + 1)); });
  }

  // As ForEach, but calls `work` for each step of each part, so that it can be cancelled soon.
  template <typename Work>
  void ForSteps(const Work& work) const {
    ForEach([&](size_t slice, size_t first, size_t last) {
      job_.InSteps(first, last, [&](size_t begin, size_t end) { work(slice, begin, end); });
    });
  }

  // Whether a part of the range is too large to leave to one thread.
  bool IsTooLargeForOne(size_t items) const { return count_ > 1 && items > items_ / count_; }

 private:
  const Job& job_;
  const size_t items_;
  size_t count_ = 1;
};

}  // namespace offheap
