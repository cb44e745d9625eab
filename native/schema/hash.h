#pragma once

#include "memory/bytes.h"

namespace offheap {

constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;

// For one seed, no two words give the same hash.
inline uint64_t HashWord(uint64_t word, uint64_t seed) {
  constexpr uint64_t kMultiplier = 0xd6e8feb86659fd93;
  word ^= seed * kGoldenRatio;
  word = (word ^ (word >> 32)) * kMultiplier;
  word = (word ^ (word >> 32)) * kMultiplier;
  return word ^ (word >> 32);
}

// Also the checksum of spilled blocks: a change inside any one word always changes the result.
inline uint64_t HashBytes(Bytes bytes, uint64_t seed) {
  const auto absorb = [](uint64_t state, uint64_t word) {
    state = (state ^ word) * kGoldenRatio;
    return state ^ (state >> 29);
  };
  uint64_t state = absorb(seed * kGoldenRatio, bytes.size);
  const uint8_t* at = bytes.data;
  size_t left = bytes.size;
  if (left >= 64) {
    // Independent lanes keep the multiplier busy.
    uint64_t a = state, b = state + 1, c = state + 2, d = state + 3;
    for (; left >= 32; at += 32, left -= 32) {
      a = absorb(a, Load<uint64_t>(at));
      b = absorb(b, Load<uint64_t>(at + 8));
      c = absorb(c, Load<uint64_t>(at + 16));
      d = absorb(d, Load<uint64_t>(at + 24));
    }
    state = absorb(absorb(absorb(absorb(0, a), b), c), d);
  }
  for (; left > 8; at += 8, left -= 8) state = absorb(state, Load<uint64_t>(at));
  return HashWord(state ^ LoadShort(at, left), 0);
}

}  // namespace offheap
