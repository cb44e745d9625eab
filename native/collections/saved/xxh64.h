#pragma once

#include "memory/bytes.h"

namespace offheap::saved {

// XXH64, as its specification defines it, so that any language can check a saved file.
uint64_t Xxh64(Bytes bytes, uint64_t seed);

}  // namespace offheap::saved
