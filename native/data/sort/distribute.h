#pragma once

#include <optional>

#include "data/sort/buckets.h"
#include "data/sort/key_words.h"
#include "data/sort/record_index.h"

namespace offheap {

struct Distribution {
  Buckets buckets;
  // Whether the entries hold every bit in which the first words of the keys differ.
  bool is_word_spent;
};

// Fills `index` straight from its records, in buckets by the top bits of the key. That saves
// several passes over the entries, and needs no scratch. Returns nothing, and leaves the entries
// unspecified, if the records do not suit it or another thread changed them meanwhile.
std::optional<Distribution> Distribute(const Job& job, const KeyWords& words, RecordIndex& index);

}  // namespace offheap
