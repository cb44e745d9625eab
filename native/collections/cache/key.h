#pragma once

#include <algorithm>

#include "collections/seeded_hash.h"
#include "memory/bytes.h"

namespace offheap::cache {

// `salt` carries on from an earlier hash.
inline uint64_t HashOf(Bytes bytes, SeededHash seed, uint64_t salt) {
  seed.secrets[1] ^= salt;
  return seed(bytes);
}

// A key with its hash. The high half of the hash chooses the part, and the low half the buckets.
struct Key {
  // A key is hashed in pieces, so that one that lies across pages needs only a small buffer.
  static constexpr size_t kPieceSize = 256;

  static Key Of(Bytes bytes, const SeededHash& seed) {
    uint64_t hash = 0;
    for (size_t done = 0; done < bytes.size; done += kPieceSize) {
      hash = HashOf({bytes.data + done, std::min(kPieceSize, bytes.size - done)}, seed, hash);
    }
    return {bytes, hash};
  }

  // What the index keeps of a hash. It is never 0.
  static uint32_t TagOf(uint64_t hash) { return std::max(static_cast<uint32_t>(hash), 1U); }

  uint32_t tag() const { return TagOf(hash); }
  size_t PartAmong(size_t part_count) const { return (hash >> 32) * part_count >> 32; }

  Bytes bytes;
  uint64_t hash;
};

}  // namespace offheap::cache
