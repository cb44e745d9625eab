#pragma once

#include <cstdint>

#include "memory/bytes.h"

namespace offheap {

// A hash for keys that strangers may choose. Both factors of every product are masked by a secret,
// so that colliding keys cannot be worked out without it. It is plain data, and the same on every
// platform, so it can lie in a file.
struct SeededHash {
  // With new secrets, which differ in every call.
  static SeededHash Random() noexcept;

  uint64_t operator()(Bytes key) const {
    const uint8_t* at = key.data;
    size_t left = key.size;
    uint64_t state = secrets[1];
    for (; left > 16; at += 16, left -= 16) {
      state = Fold(Load<uint64_t>(at) ^ secrets[0], Load<uint64_t>(at + 8) ^ state);
    }
    const uint64_t first = left >= 8 ? Load<uint64_t>(at) : LoadShort(at, left);
    const uint64_t last = left > 8 ? Load<uint64_t>(at + left - 8) : 0;
    state = Fold(first ^ secrets[0], last ^ state);
    return Fold(state ^ secrets[2], key.size ^ secrets[3]);
  }

  // The two halves of the full product, combined.
  static uint64_t Fold(uint64_t a, uint64_t b) {
#ifdef _MSC_VER
    return (a * b) ^ __umulh(a, b);
#else
    const __uint128_t product = static_cast<__uint128_t>(a) * b;
    return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
#endif
  }

  uint64_t secrets[4];
};

}  // namespace offheap
