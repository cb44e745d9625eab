#pragma once

#include "data/sort/slices.h"

namespace offheap {

// Sorts words. `varying` has a bit set wherever they may differ, down to the lowest bit that
// matters: words that agree on those bits must be in order already. `scratch` is as long as
// `words`.
void RadixSort(const Job& job, Crew crew, uint64_t* words, uint64_t* scratch, size_t count,
               uint64_t varying);

}  // namespace offheap
