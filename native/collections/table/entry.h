#pragma once

#include <algorithm>

#include "collections/table/varint.h"
#include "memory/bytes.h"

// An entry is: a tag, the sizes of the key and the value if they vary, the key, and the value. The
// tag holds two flags, and how far the entry's sequence number lies past that of the one before.
// No tag starts with a zero byte, so zeros between entries are free room.
namespace offheap::table {

// A page's id, then an offset in it. It is never 0.
using Location = uint64_t;
constexpr int kOffsetBits = 21;
constexpr size_t kMaxPageSize = size_t{1} << kOffsetBits;
constexpr size_t kLocationSize = 6;

inline Location LocationOf(uint32_t page, size_t offset) {
  return uint64_t{page} << kOffsetBits | offset;
}
inline uint32_t PageOf(Location location) { return static_cast<uint32_t>(location >> kOffsetBits); }
inline uint32_t OffsetOf(Location location) { return location & (kMaxPageSize - 1); }

inline Location LoadLocation(const uint8_t* at) { return LoadShort(at, kLocationSize); }
inline void StoreLocation(uint8_t* at, Location it) { std::memcpy(at, &it, kLocationSize); }

struct Entry {
  static constexpr uint8_t kDead = 1;
  // The value lies in another log, and its location stands in its place.
  static constexpr uint8_t kFar = 2;
  static constexpr int kFlagBits = 2;

  uint8_t* start;
  uint8_t* body;  // What follows the tag.
  uint8_t* value_size_field;
  uint8_t* key_data;
  uint8_t* end;
  uint64_t tag;
  size_t key_size;
  size_t value_size;

  bool is_dead() const { return (tag & kDead) != 0; }
  bool is_far() const { return (tag & kFar) != 0; }
  uint64_t gap() const { return tag >> kFlagBits; }
  uint32_t span() const { return static_cast<uint32_t>(end - start); }
  uint8_t* value_data() const { return key_data + key_size; }
  Bytes key() const { return {key_data, key_size}; }
  Bytes value() const { return {value_data(), value_size}; }
};

struct Format {
  static constexpr uint32_t kVariable = UINT32_MAX;

  uint32_t key_size;
  uint32_t value_size;

  // A value that can grow keeps room for the location of its successor.
  size_t RoomFor(size_t value) const {
    return value_size == kVariable ? std::max(value, kLocationSize) : value;
  }

  // The size of an entry without its tag.
  size_t BodySize(size_t key, size_t value) const {
    return (key_size == kVariable ? VarintSize(key) : 0) +
           (value_size == kVariable ? VarintSize(value) : 0) + key + RoomFor(value);
  }

  Entry Parse(uint8_t* at) const {
    Entry entry;
    entry.start = at;
    entry.tag = ReadVarint(at);
    entry.body = at;
    entry.key_size = key_size == kVariable ? ReadVarint(at) : key_size;
    entry.value_size_field = at;
    entry.value_size = value_size == kVariable ? ReadVarint(at) : value_size;
    entry.key_data = at;
    entry.end = at + entry.key_size + RoomFor(entry.value_size);
    return entry;
  }
};

// The first byte from `at` that is not free room, or `end`.
inline uint8_t* SkipFree(uint8_t* at, const uint8_t* end) {
  while (at < end && *at == 0) at++;
  return at;
}

// Prefetches what lies `distance` bytes on, which may be past the end of the page.
inline void PrefetchAt(const uint8_t* at, size_t distance) {
  Prefetch(reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(at) + distance));
}

// CopyShort for a size that may be 0, with no bytes behind it.
inline void CopyItem(uint8_t* to, Bytes item) {
  if (item.size > 0) CopyShort(to, item.data, item.size);
}

}  // namespace offheap::table
