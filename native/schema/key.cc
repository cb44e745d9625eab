#include "schema/key.h"

#include <algorithm>
#include <stdexcept>

namespace offheap {
namespace {

// A descriptor is a list of i32: the record format, then each field.
enum FormatSlot : uint8_t { kFixedSize, kHeadSize, kFormatSlots };
enum FieldSlot : uint8_t {
  kKind,
  kOffset,
  kWidth,
  kPresenceOffset,
  kBigEndian,
  kDescending,
  kNullsFirst,
  kFieldSlots
};

bool FitsIn(const KeyField& field, const RecordFormat& format) {
  const auto fits = [&](uint64_t offset, uint64_t size) {
    return offset + size <= format.head_size;
  };
  if (field.nullable() && !fits(static_cast<uint32_t>(field.presence_offset), 1)) return false;
  if (field.kind == FieldKind::kVariable) {
    return format.fixed_size == 0 && fits(field.offset, 4) && fits(field.width, 4);
  }
  const bool is_scalar = field.kind < FieldKind::kChars && field.width >= 1 && field.width <= 8;
  return (is_scalar || field.kind == FieldKind::kChars) && fits(field.offset, field.width);
}

template <typename T>
int ThreeWay(T a, T b) {
  return static_cast<int>(a > b) - static_cast<int>(a < b);
}

int CompareText(Bytes a, Bytes b) {
  const int order = std::memcmp(a.data, b.data, std::min(a.size, b.size));
  return order != 0 ? ThreeWay(order, 0) : ThreeWay(a.size, b.size);
}

}  // namespace

Key::Key(Bytes descriptor) {
  const size_t slots = descriptor.size / 4;
  const auto slot = [&](size_t index) { return Load<uint32_t>(descriptor.data + 4 * index); };
  if (slots < size_t{kFormatSlots} + kFieldSlots) throw std::out_of_range("key with no field");
  format_ = {slot(kFixedSize), slot(kHeadSize)};
  if (format_.fixed_size == 0 ? format_.head_size < 4 : format_.head_size != format_.fixed_size) {
    throw std::out_of_range("record format with a wrong head");
  }
  for (size_t at = kFormatSlots; at + kFieldSlots <= slots; at += kFieldSlots) {
    KeyField field;
    field.kind = static_cast<FieldKind>(slot(at + kKind));
    field.offset = slot(at + kOffset);
    field.width = slot(at + kWidth);
    field.presence_offset = static_cast<int32_t>(slot(at + kPresenceOffset));
    field.big_endian = slot(at + kBigEndian) != 0;
    field.descending = slot(at + kDescending) != 0;
    field.nulls_first = slot(at + kNullsFirst) != 0;
    if (!FitsIn(field, format_)) throw std::out_of_range("key field outside the record");
    fields_.push_back(field);
  }
}

int Key::Compare(const uint8_t* a, const uint8_t* b, size_t first_field) const {
  for (size_t index = first_field; index < fields_.size(); index++) {
    const KeyField& field = fields_[index];
    const bool a_is_null = field.IsNull(a);
    if (a_is_null != field.IsNull(b)) return a_is_null == field.nulls_first ? -1 : 1;
    if (a_is_null) continue;
    const int order = field.is_text() ? CompareText(field.Text(a), field.Text(b))
                                      : ThreeWay(field.OrderedWord(a), field.OrderedWord(b));
    if (order != 0) return field.descending ? -order : order;
  }
  return 0;
}

}  // namespace offheap
