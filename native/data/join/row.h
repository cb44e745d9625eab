#pragma once

#include <atomic>

#include "memory/bytes.h"

// A row is a right record in memory. The header before it has the address of the next row with the
// same key, and a byte that says whether it has been matched. Rows are named by their records.
namespace offheap::row {

constexpr size_t kHeaderSize = 8;
constexpr int kAddressBits = 48;
constexpr uint64_t kAddressMask = (uint64_t{1} << kAddressBits) - 1;

inline uint8_t* At(uint64_t word) {
  return reinterpret_cast<uint8_t*>(word & kAddressMask);  // NOLINT(performance-no-int-to-ptr)
}

// Also clears the mark.
inline void Link(uint8_t* row, const uint8_t* next) {
  Store<uint64_t>(row - kHeaderSize, reinterpret_cast<uintptr_t>(next));
}

// It stops short of the mark, which another thread may be setting.
inline uint8_t* Next(const uint8_t* row) {
  const uint8_t* header = row - kHeaderSize;
  return At(Load<uint32_t>(header) | uint64_t{Load<uint16_t>(header + 4)} << 32);
}

inline bool IsMarked(const uint8_t* row) { return row[-1] != 0; }

inline void Mark(uint8_t* row) {
  auto* mark = reinterpret_cast<std::atomic<uint8_t>*>(row - 1);
  // Looking first keeps a hot row's cache line shared between threads.
  if (mark->load(std::memory_order_relaxed) == 0) mark->store(1, std::memory_order_relaxed);
}

}  // namespace offheap::row
