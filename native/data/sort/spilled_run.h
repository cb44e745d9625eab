#pragma once

#include "data/sort/record_index.h"

namespace offheap {

// Sorted records in consecutive blocks of the spill file.
struct SpilledRun {
  uint64_t begin;
  uint64_t end;
};

// Writes the records in index order, from position `from` on, as blocks of at most `block_size`
// bytes. Each thread that takes part needs that much of `buffer`. Throws std::out_of_range if a
// record is larger than a block.
SpilledRun SpillIndex(Job& job, const RecordIndex& index, size_t from, MutableBytes buffer,
                      size_t block_size);

}  // namespace offheap
