#pragma once

#include "memory/bytes.h"

namespace offheap {

// Records lie back to back. One of variable size starts with its own size, as a u32.
struct RecordFormat {
  uint32_t fixed_size = 0;  // 0 when the size varies.
  uint32_t head_size = 0;   // The part that every record has; text follows it.

  size_t SizeOf(const uint8_t* record) const {
    return fixed_size != 0 ? fixed_size : Load<uint32_t>(record);
  }
};

}  // namespace offheap
