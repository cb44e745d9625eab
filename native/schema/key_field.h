#pragma once

#include <cmath>

#include "memory/bytes.h"

namespace offheap {

// lib/schema/key.ts numbers these the same.
enum class FieldKind : uint8_t { kUnsigned, kSigned, kFloat, kBoolean, kChars, kVariable };

constexpr uint64_t kSignBit = uint64_t{1} << 63;

// One value of a key. Order, equality and hash all start from Word or Text, so they agree.
struct KeyField {
  static constexpr int32_t kNotNullable = -1;

  FieldKind kind = FieldKind::kUnsigned;
  bool big_endian = false;
  bool descending = false;
  bool nulls_first = false;
  // Where the value is. For kVariable, where the u32 is that says where the value ends.
  uint32_t offset = 0;
  // The value's size. For kVariable, where the u32 is that says where the value starts.
  uint32_t width = 0;
  // Where the byte is that is 0 for null.
  int32_t presence_offset = kNotNullable;

  bool is_text() const { return kind >= FieldKind::kChars; }
  bool is_signed() const { return kind == FieldKind::kSigned; }
  bool nullable() const { return presence_offset != kNotNullable; }

  bool IsNull(const uint8_t* record) const { return nullable() && record[presence_offset] == 0; }

  // A value that is not text, the same for equal values of any width: an integer extended to 64
  // bits, or the bits of a double with one NaN and one zero.
  uint64_t Word(const uint8_t* record) const {
    const uint32_t unused = (64 - 8 * width) % 64;
    uint64_t word =
        width == 8 ? Load<uint64_t>(record + offset) : LoadShort(record + offset, width);
    if (big_endian) word = SwapBytes(word) >> unused;
    switch (kind) {
      case FieldKind::kSigned:
        return static_cast<uint64_t>(static_cast<int64_t>(word << unused) >> unused);
      case FieldKind::kFloat:
        return CanonicalDouble(word);
      case FieldKind::kBoolean:
        return word != 0 ? 1 : 0;
      default:
        return word;
    }
  }

  // Word, changed so that unsigned order is ascending order.
  uint64_t OrderedWord(const uint8_t* record) const {
    const uint64_t word = Word(record);
    if (kind == FieldKind::kFloat) return word ^ ((0 - (word >> 63)) | kSignBit);
    return is_signed() ? word ^ kSignBit : word;
  }

  Bytes Text(const uint8_t* record) const {
    if (kind == FieldKind::kVariable) {
      const auto start = Load<uint32_t>(record + width);
      return {record + start, Load<uint32_t>(record + offset) - start};
    }
    const uint8_t* text = record + offset;
    const auto* end = static_cast<const uint8_t*>(std::memchr(text, 0, width));
    return {text, end != nullptr ? static_cast<size_t>(end - text) : width};
  }

 private:
  uint64_t CanonicalDouble(uint64_t bits) const {
    const auto* stored = reinterpret_cast<const uint8_t*>(&bits);
    const double value = width == 8 ? Load<double>(stored) : Load<float>(stored);
    if (std::isnan(value)) return 0x7ff8000000000000;
    return value == 0 ? 0 : Load<uint64_t>(reinterpret_cast<const uint8_t*>(&value));
  }
};

}  // namespace offheap
