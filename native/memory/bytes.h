#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#ifdef _MSC_VER
#include <intrin.h>
#endif

// Ranges of bytes and the bit tricks on them. Every supported processor is little-endian.
namespace offheap {

struct Bytes {
  const uint8_t* data = nullptr;
  size_t size = 0;
};

struct MutableBytes {
  uint8_t* data = nullptr;
  size_t size = 0;

  operator Bytes() const { return {data, size}; }  // NOLINT(google-explicit-constructor)
};

template <typename T>
T Load(const uint8_t* at) {
  T value;
  std::memcpy(&value, at, sizeof value);
  return value;
}

template <typename T>
void Store(uint8_t* at, T value) {
  std::memcpy(at, &value, sizeof value);
}

// Reads `size` <= 8 bytes as a little-endian number, and touches none beyond them.
inline uint64_t LoadShort(const uint8_t* at, size_t size) {
  if (size >= 4) {
    return Load<uint32_t>(at) | uint64_t{Load<uint32_t>(at + size - 4)} << (8 * (size - 4));
  }
  if (size == 0) return 0;
  const size_t middle = size / 2;
  return at[0] | uint64_t{at[middle]} << (8 * middle) | uint64_t{at[size - 1]} << (8 * (size - 1));
}

// memcpy for ranges that are mostly short, where the call would cost more than the copy.
inline void CopyShort(uint8_t* to, const uint8_t* from, size_t size) {
  if (size >= 8 && size <= 16) {
    std::memcpy(to, from, 8);
    std::memcpy(to + size - 8, from + size - 8, 8);
  } else if (size > 16 && size <= 32) {
    std::memcpy(to, from, 16);
    std::memcpy(to + size - 16, from + size - 16, 16);
  } else {
    std::memcpy(to, from, size);
  }
}

// PrefetchFar stops at the second-level cache, which can wait for more lines at once.
// LeadingZeros and TrailingZeros need a word that is not 0.
#ifdef _MSC_VER
inline void Prefetch([[maybe_unused]] const void* at) {
#ifdef _M_X64
  _mm_prefetch(static_cast<const char*>(at), _MM_HINT_T0);
#endif
}
inline void PrefetchFar(const void* at) { Prefetch(at); }
inline uint64_t SwapBytes(uint64_t word) { return _byteswap_uint64(word); }
inline int LeadingZeros(uint64_t word) {
  unsigned long bit = 0;
  _BitScanReverse64(&bit, word);
  return 63 - static_cast<int>(bit);
}
inline int TrailingZeros(uint64_t word) {
  unsigned long bit = 0;
  _BitScanForward64(&bit, word);
  return static_cast<int>(bit);
}
#else
// Without the `asm`, gcc takes a function that only prefetches to have no effect, and drops its
// calls.
inline void Prefetch(const void* at) {
  __builtin_prefetch(at);
  asm volatile("");
}
inline void PrefetchFar(const void* at) {
  __builtin_prefetch(at, 0, 2);
  asm volatile("");
}
inline uint64_t SwapBytes(uint64_t word) { return __builtin_bswap64(word); }
inline int LeadingZeros(uint64_t word) { return __builtin_clzll(word); }
inline int TrailingZeros(uint64_t word) { return __builtin_ctzll(word); }
#endif

// How many bits it takes to write `value`.
inline int BitWidth(uint64_t value) { return value == 0 ? 0 : 64 - LeadingZeros(value); }

}  // namespace offheap
