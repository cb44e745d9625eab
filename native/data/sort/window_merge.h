#pragma once

#include <vector>

#include "data/job/job.h"
#include "schema/key.h"

namespace offheap {

// The next records of a sorted run, which are all of one size.
struct Window {
  Bytes records;
  // Whether the run goes on after them. If so, there is at least one.
  bool has_more = false;
};

// Merges the first records of the windows on all threads, and removes them from the windows. It
// stops before a record that one beyond a window might precede, and may leave some of `into`
// unused. Returns the size of the records. Of equal ones, those of the earlier window come first.
size_t MergeWindows(const Job& job, const Key& key, std::vector<Window>& windows,
                    MutableBytes into);

}  // namespace offheap
