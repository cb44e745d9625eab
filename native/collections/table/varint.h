#pragma once

#include <cstddef>
#include <cstdint>

// Unsigned LEB128: seven bits to a byte, the lowest first, with the top bit set if more follow.
namespace offheap::table {

constexpr size_t kMaxVarintSize = 10;

inline size_t VarintSize(uint64_t value) {
  size_t size = 1;
  for (; value >= 0x80; value >>= 7) size++;
  return size;
}

// Writes exactly `size` >= VarintSize(value) bytes, and returns their end.
inline uint8_t* WriteVarint(uint8_t* at, uint64_t value, size_t size) {
  for (; size > 1; size--, value >>= 7) *at++ = static_cast<uint8_t>(value | 0x80);
  *at = static_cast<uint8_t>(value);
  return at + 1;
}

inline uint8_t* WriteVarint(uint8_t* at, uint64_t value) {
  return WriteVarint(at, value, VarintSize(value));
}

// Moves `at` past the number. It reads at most kMaxVarintSize bytes.
template <typename Byte>
uint64_t ReadVarint(Byte*& at) {
  uint64_t value = *at++;
  if (value < 0x80) return value;
  value &= 0x7f;
  for (int shift = 7; shift < 64; shift += 7) {
    const uint64_t byte = *at++;
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) break;
  }
  return value;
}

}  // namespace offheap::table
