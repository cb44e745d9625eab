#pragma once

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "data/sort/key_words.h"
#include "data/sort/record_index.h"

namespace offheap {

// Merges sorted sequences of records through a tree of losers. Of equal records, those of the
// earlier sequence come first.
//
// A player is one word, so that a match is a minimum and a maximum. Its low bits name a sequence.
// The rest say how far the first word of that sequence's key is above a base, or that it is too far
// to say. Before such a player would win, the base moves up and all matches are played again. That
// happens at most once more than the tree has leaves.
class Tournament {
 public:
  // The tree is full, so that the processor can predict how long a path through it is.
  Tournament(const Key& key, size_t sequence_count)
      : key_(key),
        first_word_(key),
        sequence_count_(sequence_count),
        height_(BitWidth(std::max<size_t>(sequence_count, 1) - 1)),
        readers_(size_t{1} << height_) {}

  // Copies the next records, as many as fit. `refill(sequence)` returns more whole records of a
  // sequence, or none at its end. Throws std::out_of_range if there is a record but none fits.
  template <typename Refill>
  RecordIndex::RecordCount Read(MutableBytes into, const Refill& refill) {
    if (losers_.empty()) {
      losers_.assign(readers_.size(), ~uint64_t{0});
      for (size_t sequence = 0; sequence < sequence_count_; sequence++) {
        Enter(sequence, refill(sequence));
      }
    }
    return first_word_.IsLast() ? Play<false>(into, refill) : Play<true>(into, refill);
  }

 private:
  struct Reader {
    const uint8_t* record = nullptr;  // Null once the sequence has ended.
    const uint8_t* end = nullptr;
    // Of the record after, if that is before `end`. The next matches need not wait for it.
    uint64_t next_word = 0;

    void ReadAhead(const RecordFormat& format, const KeyWords& word_of) {
      const uint8_t* next = record + format.SizeOf(record);
      Prefetch(next + 128);
      if (next < end) next_word = word_of(next);
    }
  };

  // Makes players. It is a value that a loop can keep in registers.
  struct Scale {
    uint64_t base;
    int height;

    uint64_t too_far() const { return ~uint64_t{0} << height; }
    uint64_t PlayerOf(uint64_t word, size_t sequence) const {
      return std::min(word - base, ~uint64_t{0} >> height) << height | sequence;
    }
  };

  // `kKeysGoOn` says whether records with the same first word may differ.
  template <bool kKeysGoOn, typename Refill>
  RecordIndex::RecordCount Play(MutableBytes into, const Refill& refill) {
    // Locals, because a store of bytes could change any member as far as the compiler knows.
    const RecordFormat format = key_.format();
    const KeyWords word_of = first_word_;
    const size_t leaves = readers_.size();
    Reader* const readers = readers_.data();
    uint64_t* const losers = losers_.data();
    Scale scale{base_, height_};
    uint64_t winner = losers[0];
    RecordIndex::RecordCount done{0, 0};
    for (;;) {
      if (winner >= scale.too_far()) {
        if (!MoveBase()) break;
        scale.base = base_;
        winner = PlayOff(1);
      }
      const size_t sequence = winner & (leaves - 1);
      Reader& reader = readers[sequence];
      const uint8_t* const record = reader.record;
      const size_t size = format.SizeOf(record);
      if (size > into.size - done.byte_size) {
        if (done.count == 0) throw std::out_of_range("record larger than the output");
        break;
      }
      CopyShort(into.data + done.byte_size, record, size);
      done.byte_size += size;
      done.count++;
      if (record + size < reader.end) {
        winner = scale.PlayerOf(reader.next_word, sequence);
        reader.record = record + size;
        reader.ReadAhead(format, word_of);
      } else {
        Enter(sequence, refill(sequence));
        winner = PlayerAt(sequence);
      }

      for (size_t node = (leaves + sequence) / 2; node > 0; node /= 2) {
        const uint64_t rival = losers[node];
        const uint64_t both = rival ^ winner;
        // Who wins cannot be predicted, so there must be no branch on it.
        winner = kKeysGoOn && both < leaves ? WinnerOfTie(rival, winner) : std::min(rival, winner);
        losers[node] = both ^ winner;
      }
    }
    losers[0] = winner;
    return done;
  }

  void Enter(size_t sequence, Bytes records) {
    readers_[sequence] = {};
    if (records.size == 0) return;
    readers_[sequence] = {records.data, records.data + records.size};
    readers_[sequence].ReadAhead(key_.format(), first_word_);
  }

  uint64_t PlayerAt(size_t sequence) const {
    const Scale scale{base_, height_};
    const uint8_t* record = readers_[sequence].record;
    return record ? scale.PlayerOf(first_word_(record), sequence) : scale.too_far() | sequence;
  }

  // To the least of the next words. False if every sequence has ended.
  bool MoveBase() {
    bool has_record = false;
    base_ = ~uint64_t{0};
    for (const Reader& reader : readers_) {
      if (reader.record == nullptr) continue;
      has_record = true;
      base_ = std::min(base_, first_word_(reader.record));
    }
    return has_record;
  }

  // For players that differ only in their sequences.
  uint64_t WinnerOfTie(uint64_t a, uint64_t b) const {
    const size_t mask = readers_.size() - 1;
    if (a >= Scale{base_, height_}.too_far()) return a;
    const int order = key_.Compare(readers_[a & mask].record, readers_[b & mask].record);
    return order < 0 || (order == 0 && a < b) ? a : b;
  }

  uint64_t PlayOff(size_t node) {
    const size_t leaves = readers_.size();
    if (node >= leaves) return PlayerAt(node - leaves);
    const uint64_t left = PlayOff(2 * node);
    const uint64_t right = PlayOff(2 * node + 1);
    const uint64_t both = left ^ right;
    const uint64_t winner = both < leaves ? WinnerOfTie(left, right) : std::min(left, right);
    losers_[node] = both ^ winner;
    return winner;
  }

  const Key& key_;
  const KeyWords first_word_;
  const size_t sequence_count_;
  const int height_;
  uint64_t base_ = 0;
  std::vector<Reader> readers_;
  // The loser of the match at each node, whose children are 2n and 2n + 1. The winner is at 0.
  std::vector<uint64_t> losers_;
};

}  // namespace offheap
