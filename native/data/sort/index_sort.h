#pragma once

#include "data/sort/record_index.h"
#include "schema/key.h"

namespace offheap {

// Fills `index` and puts it in the key's order, keeping equal records in input order. `scratch`
// needs a word for each record. If another thread writes to fixed-size records meanwhile, the order
// is unspecified but each record is still listed once.
void SortIndex(const Job& job, const Key& key, RecordIndex& index, MutableBytes scratch);

}  // namespace offheap
