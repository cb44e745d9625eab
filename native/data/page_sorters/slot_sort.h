#pragma once

#include "data/job/job.h"
#include "data/page_sorters/prefix_words.h"
#include "data/sort/key_words.h"

namespace offheap {

// Sorts slots in place, with no memory but the stack's. It is not stable, so the words must tell
// all the slots apart. If it is cancelled, each slot is still there once.
void SortSlots(const Job& job, const Slots& slots, const KeyWords& words);
void SortSlots(const Job& job, const Slots& slots, const PrefixWords& words);

}  // namespace offheap
