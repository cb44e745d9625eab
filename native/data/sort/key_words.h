#pragma once

#include <algorithm>

#include "schema/key.h"

namespace offheap {

// A place in the normalized key, seen as a series of 64-bit words that compare as the key does:
// for each field, a word for its null flag if it has one, then one for a number, or one for each
// seven bytes of text. Words are made on demand, so a long key takes no memory.
class KeyWords {
 public:
  explicit KeyWords(const Key& key) : key_(&key) { Enter(0); }

  size_t field_index() const { return index_; }

  // The word at this place. Records compare by it if they agree on all earlier words.
  uint64_t operator()(const uint8_t* record) const {
    if (mode_ == Mode::kPlainWord) return Load<uint64_t>(record + field_.offset) ^ flip_;
    if (mode_ == Mode::kNumber) return field_.OrderedWord(record) ^ flip_;
    if (mode_ == Mode::kNullFlag) return field_.IsNull(record) == field_.nulls_first ? 0 : 1;
    const Bytes text = Rest(record);
    // The last byte is the length, or kTextGoesOn: it sets a prefix before a longer text.
    if (text.size >= kTextGoesOn) {
      return ((SwapBytes(Load<uint64_t>(text.data)) & ~uint64_t{0xff}) | kTextGoesOn) ^ flip_;
    }
    return (SwapBytes(LoadShort(text.data, text.size)) | text.size) ^ flip_;
  }

  // Whether records that agree on this word are equal, whatever the word.
  bool IsLast() const {
    return (mode_ == Mode::kPlainWord || mode_ == Mode::kNumber) &&
           index_ + 1 == key_->fields().size();
  }

  // Moves past this word, for records that agree with `record` on it. False at the key's end.
  bool Advance(const uint8_t* record) {
    if (mode_ == Mode::kNullFlag && !field_.IsNull(record)) {
      EnterValue();
    } else if (mode_ == Mode::kText && Rest(record).size >= kTextGoesOn) {
      text_offset_ += kTextGoesOn - 1;
    } else {
      return NextField();
    }
    return true;
  }

  // False at the key's end.
  bool NextField() {
    if (index_ + 1 == key_->fields().size()) return false;
    Enter(index_ + 1);
    return true;
  }

  bool IsText() const { return mode_ == Mode::kText; }

  // The text from this place on.
  Bytes Rest(const uint8_t* record) const {
    const Bytes text = field_.Text(record);
    const size_t passed = std::min(text_offset_, text.size);
    return {text.data + passed, text.size - passed};
  }

  // Moves past bytes of the text that all the records share.
  void Skip(size_t byte_count) { text_offset_ += byte_count; }

 private:
  enum class Mode : uint8_t { kPlainWord, kNumber, kNullFlag, kText };
  static constexpr size_t kTextGoesOn = 8;

  void Enter(size_t index) {
    index_ = index;
    field_ = key_->fields()[index];
    text_offset_ = 0;
    mode_ = Mode::kNullFlag;
    if (!field_.nullable()) EnterValue();
  }

  void EnterValue() {
    flip_ = field_.descending ? ~uint64_t{0} : 0;
    mode_ = field_.is_text() ? Mode::kText : Mode::kNumber;
    if (field_.kind <= FieldKind::kSigned && field_.width == 8 && !field_.big_endian) {
      mode_ = Mode::kPlainWord;
      if (field_.is_signed()) flip_ ^= kSignBit;
    }
  }

  const Key* key_;
  size_t index_ = 0;
  KeyField field_;
  Mode mode_ = Mode::kNumber;
  uint64_t flip_ = 0;
  size_t text_offset_ = 0;
};

}  // namespace offheap
