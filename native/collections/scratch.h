#pragma once

#include <cstdint>
#include <stdexcept>

#include "memory/bytes.h"

namespace offheap {

// Where one thread's TypeScript leaves the arguments of an operation on a collection, and finds its
// results. lib/collections/base/scratch.ts is the other side.
struct Scratch {
  struct Words {
    uint32_t target = 0;
    int32_t status = 0;
    // The key lies at the start of `bytes`, then the value, then the extra value.
    uint32_t key_size = 0;
    uint32_t value_size = 0;
    uint32_t extra_size = 0;
    int32_t mode = 0;
    uint32_t reply_size = 0;
    int32_t unused = 0;
    double numbers[8] = {};
  };

  // Each throws std::out_of_range if the sizes reach past the bytes.
  Bytes key() const { return Part(0, words.key_size); }
  Bytes value() const { return Part(words.key_size, words.value_size); }
  Bytes extra() const { return Part(size_t{words.key_size} + words.value_size, words.extra_size); }

  // Puts `value` after the key. Returns false if it does not fit; the size is set either way.
  bool Reply(Bytes value) {
    words.value_size = static_cast<uint32_t>(value.size);
    if (words.key_size + value.size > bytes.size) return false;
    if (value.size > 0) CopyShort(bytes.data + words.key_size, value.data, value.size);
    return true;
  }

  // The same for a whole entry.
  bool Reply(Bytes key, Bytes value) {
    words.key_size = static_cast<uint32_t>(key.size);
    if (!Reply(value)) return false;
    if (key.size > 0) CopyShort(bytes.data, key.data, key.size);
    return true;
  }

  // As Reply, but keeps the first `offset` bytes and their sizes, and sets `reply_size`.
  bool ReplyAt(size_t offset, Bytes value) {
    words.reply_size = static_cast<uint32_t>(value.size);
    if (offset + value.size > bytes.size) return false;
    if (value.size > 0) CopyShort(bytes.data + offset, value.data, value.size);
    return true;
  }

  Words words;
  MutableBytes bytes;  // TypeScript keeps them alive.

 private:
  Bytes Part(size_t offset, size_t size) const {
    if (offset + size > bytes.size) throw std::out_of_range("item outside the scratch buffer");
    return {bytes.data + offset, size};
  }
};

}  // namespace offheap
