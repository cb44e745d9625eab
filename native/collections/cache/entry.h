#pragma once

#include <array>

#include "memory/bytes.h"

namespace offheap::cache {

// What precedes the key and the value of an entry: flags, two sizes, perhaps an expiry time, and in
// a file a checksum. It is as short as can be, since most entries are small.
struct Header {
  static constexpr uint8_t kUses = 3;  // A mask: the recent hits, up to 3.
  static constexpr uint8_t kDead = 4;
  static constexpr uint8_t kInMain = 8;
  static constexpr uint8_t kExpires = 16;
  static constexpr uint8_t kWide = 32;  // The sizes have four bytes each, not one.
  static constexpr uint8_t kChecked = 64;

  static constexpr size_t kMaxSize = 19;
  static constexpr uint32_t kMaxItemSize = 1 << 30;
  static constexpr uint64_t kNever = (uint64_t{1} << 48) - 1;
  using Buffer = std::array<uint8_t, kMaxSize + 1>;

  static Header For(size_t key_size, size_t value_size, uint64_t expiry, bool is_checked) {
    const int flags = (expiry == kNever ? 0 : kExpires) | (is_checked ? kChecked : 0) |
                      ((key_size | value_size) > UINT8_MAX ? kWide : 0);
    return {static_cast<uint8_t>(flags), static_cast<uint32_t>(key_size),
            static_cast<uint32_t>(value_size), 0, expiry};
  }

  static size_t SizeFor(uint8_t flags) {
    return ((flags & kWide) != 0 ? 9 : 3) + ((flags & kExpires) != 0 ? 6 : 0) +
           ((flags & kChecked) != 0 ? 4 : 0);
  }

  // `at` has SizeFor(flags) bytes, of which the first was `flags`.
  static Header Decode(uint8_t flags, const uint8_t* at) {
    Header header{flags, at[1], at[2], 0, kNever};
    if (header.has(kWide)) {
      header.key_size = Load<uint32_t>(at + 1);
      header.value_size = Load<uint32_t>(at + 5);
    }
    at += header.has(kWide) ? 9 : 3;
    if (header.has(kExpires)) {
      header.expiry = LoadShort(at, 6);
      at += 6;
    }
    if (header.has(kChecked)) header.checksum = Load<uint32_t>(at);
    return header;
  }

  Bytes Encode(Buffer& buffer) const {
    uint8_t* at = buffer.data();
    at[0] = flags;
    Store(at + 1, key_size);
    Store(at + (has(kWide) ? 5 : 2), value_size);
    at += has(kWide) ? 9 : 3;
    Store(at, expiry);
    Store(at + (has(kExpires) ? 6 : 0), checksum);
    return {buffer.data(), size()};
  }

  bool has(uint8_t flag) const { return (flags & flag) != 0; }
  size_t size() const { return SizeFor(flags); }

  uint8_t flags;
  uint32_t key_size;
  uint32_t value_size;
  uint32_t checksum;
  uint64_t expiry;  // In milliseconds on the cache's clock.
};

}  // namespace offheap::cache
