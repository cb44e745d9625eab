#pragma once

#include <vector>

#include "schema/hash.h"
#include "schema/key_field.h"
#include "schema/record.h"

namespace offheap {

// The fields that records are sorted or joined by. Its methods trust the records to be whole.
class Key {
 public:
  // Reads what lib/schema/key.ts wrote. Throws std::out_of_range for a field outside the head.
  explicit Key(Bytes descriptor);

  const RecordFormat& format() const { return format_; }
  const std::vector<KeyField>& fields() const { return fields_; }

  // Whether the key is one little-endian 64-bit integer that cannot be null.
  bool IsPlainWord() const {
    const KeyField& field = fields_[0];
    return fields_.size() == 1 && field.kind <= FieldKind::kSigned && field.width == 8 &&
           !field.big_endian && !field.nullable();
  }

  bool HasNull(const uint8_t* record) const {
    for (const KeyField& field : fields_) {
      if (field.IsNull(record)) return true;
    }
    return false;
  }

  // For a record with no null in its key.
  uint64_t Hash(const uint8_t* record, uint64_t seed) const {
    for (const KeyField& field : fields_) {
      seed = field.is_text() ? HashBytes(field.Text(record), seed)
                             : HashWord(field.Word(record), seed);
    }
    return seed;
  }

  // For records with no null in their keys, and keys whose fields are of the same families.
  bool Equals(const uint8_t* record, const Key& other, const uint8_t* other_record) const {
    const KeyField* theirs = other.fields_.data();
    for (const KeyField& field : fields_) {
      if (field.is_text()) {
        const Bytes a = field.Text(record);
        const Bytes b = theirs->Text(other_record);
        if (a.size != b.size || std::memcmp(a.data, b.data, a.size) != 0) return false;
      } else {
        const uint64_t word = field.Word(record);
        if (word != theirs->Word(other_record)) return false;
        if (field.is_signed() != theirs->is_signed() && word >= kSignBit) return false;
      }
      ++theirs;
    }
    return true;
  }

  // Negative, zero or positive as `a` sorts before, with or after `b`, from a field onwards.
  int Compare(const uint8_t* a, const uint8_t* b, size_t first_field = 0) const;

 private:
  RecordFormat format_;
  std::vector<KeyField> fields_;
};

}  // namespace offheap
