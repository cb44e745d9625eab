#pragma once

#include <stdexcept>
#include <utility>

#include "schema/key.h"

namespace offheap {

// The loops of a join are compiled for each of these two views of a side. They are small values, so
// that a loop can keep its copy in registers.
class AnySide {
 public:
  AnySide(const Key& key, uint64_t seed) : key_(&key), format_(key.format()), seed_(seed) {}

  size_t SizeOf(const uint8_t* record) const { return format_.SizeOf(record); }
  bool HasNull(const uint8_t* record) const { return key_->HasNull(record); }
  uint64_t Hash(const uint8_t* record) const { return key_->Hash(record, seed_); }
  bool Equals(const uint8_t* record, const AnySide& other, const uint8_t* other_record) const {
    return key_->Equals(record, *other.key_, other_record);
  }

 private:
  const Key* key_;
  RecordFormat format_;
  uint64_t seed_;
};

// A side whose key is a plain 64-bit word.
class WordSide {
 public:
  WordSide(const Key& key, uint64_t seed)
      : offset_(key.fields()[0].offset), format_(key.format()), seed_(seed) {}

  size_t SizeOf(const uint8_t* record) const { return format_.SizeOf(record); }
  static bool HasNull(const uint8_t* /*record*/) { return false; }
  uint64_t Hash(const uint8_t* record) const { return HashWord(Word(record), seed_); }
  bool Equals(const uint8_t* record, const WordSide& other, const uint8_t* other_record) const {
    return Word(record) == other.Word(other_record);
  }

 private:
  uint64_t Word(const uint8_t* record) const { return Load<uint64_t>(record + offset_); }

  size_t offset_;
  RecordFormat format_;
  uint64_t seed_;
};

// The keys of both sides.
class JoinKeys {
 public:
  // Throws std::out_of_range unless the fields can be compared in pairs.
  JoinKeys(Key left, Key right) : left_(std::move(left)), right_(std::move(right)) {
    const size_t count = left_.fields().size();
    bool are_alike = count == right_.fields().size();
    for (size_t index = 0; are_alike && index < count; index++) {
      are_alike = left_.fields()[index].is_text() == right_.fields()[index].is_text();
    }
    if (!are_alike) throw std::out_of_range("keys that do not match");
  }

  const RecordFormat& left_format() const { return left_.format(); }
  const RecordFormat& right_format() const { return right_.format(); }

  // Calls `work(left, right)` with the fastest views that suit the keys.
  template <typename Work>
  void Visit(uint64_t seed, const Work& work) const {
    if (left_.IsPlainWord() && right_.IsPlainWord() &&
        left_.fields()[0].kind == right_.fields()[0].kind) {
      work(WordSide(left_, seed), WordSide(right_, seed));
    } else {
      work(AnySide(left_, seed), AnySide(right_, seed));
    }
  }

 private:
  Key left_;
  Key right_;
};

}  // namespace offheap
