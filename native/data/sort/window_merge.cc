#include "data/sort/window_merge.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "data/sort/slices.h"
#include "data/sort/tournament.h"

namespace offheap {
namespace {

// How many records of each window come before some place in the merged order.
using Cut = std::vector<size_t>;

size_t CountOf(const Cut& cut) { return std::accumulate(cut.begin(), cut.end(), size_t{0}); }

class Cutter {
 public:
  Cutter(const Key& key, const std::vector<Window>& windows)
      : key_(key), windows_(windows), record_size_(key.format().fixed_size) {}

  // After the last record that is sure to precede all those beyond the windows.
  Cut SafeEnd() const {
    Cut ends;
    for (const Window& window : windows_) ends.push_back(window.records.size / record_size_);
    const auto last_of = [&](size_t window) { return At(window, ends[window] - 1); };
    size_t first = SIZE_MAX;
    for (size_t window = 0; window < ends.size(); window++) {
      if (!windows_[window].has_more) continue;
      if (first == SIZE_MAX || key_.Compare(last_of(window), last_of(first)) < 0) first = window;
    }
    return first == SIZE_MAX ? ends : After(first, ends[first] - 1, Cut(ends.size()), ends);
  }

  // Between two cuts, after `count` records or up to `slack` fewer.
  Cut Near(size_t count, size_t slack, Cut low, Cut high) const {
    if (CountOf(high) <= count) return high;
    while (CountOf(low) + slack < count) {
      size_t widest = 0;
      for (size_t window = 1; window < low.size(); window++) {
        if (high[window] - low[window] > high[widest] - low[widest]) widest = window;
      }
      const size_t middle = (low[widest] + high[widest]) / 2;
      Cut cut = After(widest, middle, low, high);
      if (CountOf(cut) <= count) {
        low = std::move(cut);
      } else {
        high = std::move(cut);
        high[widest] = middle;
      }
    }
    return low;
  }

 private:
  const uint8_t* At(size_t window, size_t index) const {
    return windows_[window].records.data + index * record_size_;
  }

  // After a record that lies between two cuts.
  Cut After(size_t home, size_t index, Cut low, const Cut& high) const {
    const uint8_t* pivot = At(home, index);
    low[home] = index + 1;
    for (size_t window = 0; window < low.size(); window++) {
      const auto precedes = [&](size_t at) {
        const int order = key_.Compare(At(window, at), pivot);
        return order < 0 || (order == 0 && window < home);
      };
      // If the input was nearly in order, most windows lie wholly after the pivot.
      if (window == home || low[window] == high[window] || !precedes(low[window])) continue;
      for (size_t end = high[window]; low[window] < end;) {
        const size_t middle = (low[window] + end) / 2;
        if (precedes(middle)) {
          low[window] = middle + 1;
        } else {
          end = middle;
        }
      }
    }
    return low;
  }

  const Key& key_;
  const std::vector<Window>& windows_;
  const size_t record_size_;
};

void MergeBetween(const Key& key, const std::vector<Window>& windows, const Cut& begin,
                  const Cut& end, uint8_t* output) {
  const size_t size = key.format().fixed_size;
  // Leaving out the windows that have nothing here keeps the tree low for input that was in order.
  std::vector<Bytes> parts;
  for (size_t window = 0; window < windows.size(); window++) {
    if (begin[window] == end[window]) continue;
    parts.push_back({windows[window].records.data + begin[window] * size,
                     (end[window] - begin[window]) * size});
  }
  if (parts.empty()) return;
  const size_t first = CountOf(begin);
  Tournament(key, parts.size())
      .Read({output + first * size, (CountOf(end) - first) * size},
            [&](size_t part) { return std::exchange(parts[part], {}); });
}

}  // namespace

size_t MergeWindows(const Job& job, const Key& key, std::vector<Window>& windows,
                    MutableBytes into) {
  const size_t record_size = key.format().fixed_size;
  const size_t capacity = into.size / record_size;
  if (capacity == 0) throw std::out_of_range("record larger than the output");
  const Cutter cutter(key, windows);
  std::vector<Cut> cuts{Cut(windows.size())};
  const Cut end = cutter.Near(capacity, capacity / 16, cuts[0], cutter.SafeEnd());
  const size_t count = CountOf(end);

  const Slices slices(job, Crew::kAllThreads, count);
  for (size_t slice = 1; slice < slices.count(); slice++) {
    cuts.push_back(cutter.Near(slices.Start(slice), slices.Start(1) / 8, cuts.back(), end));
  }
  cuts.push_back(end);
  job.ParallelFor(slices.count(), [&](size_t slice) {
    MergeBetween(key, windows, cuts[slice], cuts[slice + 1], into.data);
  });

  for (size_t window = 0; window < windows.size(); window++) {
    Bytes& records = windows[window].records;
    records = {records.data + end[window] * record_size, records.size - end[window] * record_size};
  }
  return count * record_size;
}

}  // namespace offheap
