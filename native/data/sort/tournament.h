#pragma once

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "data/sort/key_words.h"
#include "data/sort/record_index.h"

namespace offheap {

// Merges sorted sequences of records through a tree of losers. Of equal records, those of the
// earlier sequence come first.
class Tournament {
 public:
  // The tree is full, so that the processor can predict how long a path through it is.
  Tournament(const Key& key, size_t sequence_count)
      : key_(key),
        first_word_(key),
        sequence_count_(sequence_count),
        readers_(size_t{1} << BitWidth(std::max<size_t>(sequence_count, 1) - 1)) {}

  // Copies the next records, as many as fit. `refill(sequence)` returns more whole records of a
  // sequence, or none at its end. Throws std::out_of_range if there is a record but none fits.
  template <typename Refill>
  RecordIndex::RecordCount Read(MutableBytes into, const Refill& refill) {
    const size_t leaves = readers_.size();
    if (losers_.empty()) {
      losers_.resize(leaves);
      losers_[0] = PlayOff(1, refill);
    }
    // Locals, because a store of bytes could change any member as far as the compiler knows.
    const RecordFormat format = key_.format();
    const KeyWords word_of = first_word_;
    Reader* readers = readers_.data();
    Player* losers = losers_.data();
    uint64_t word = losers[0].word;
    size_t winner = losers[0].reader;
    RecordIndex::RecordCount done{0, 0};
    while (readers[winner].record != nullptr) {
      Reader& reader = readers[winner];
      const uint8_t* record = reader.record;
      const size_t size = format.SizeOf(record);
      if (size > into.size - done.byte_size) {
        if (done.count == 0) throw std::out_of_range("record larger than the output");
        break;
      }
      CopyShort(into.data + done.byte_size, record, size);
      done.byte_size += size;
      done.count++;
      record += size;
      reader.record = record;
      Prefetch(record + 128);
      word = record < reader.end ? word_of(record) : Enter(winner, refill(winner)).word;

      for (size_t node = (leaves + winner) / 2; node > 0; node /= 2) {
        const Player rival = losers[node];
        const bool rival_wins =
            rival.word == word ? WinsTie(rival.reader, winner) : rival.word < word;
        // Who wins cannot be predicted, so they change places without a branch.
        const uint64_t mask = 0 - static_cast<uint64_t>(rival_wins);
        const uint64_t word_change = (rival.word ^ word) & mask;
        const size_t reader_change = (rival.reader ^ winner) & mask;
        losers[node] = {rival.word ^ word_change, rival.reader ^ reader_change};
        word ^= word_change;
        winner ^= reader_change;
      }
    }
    losers[0] = {word, winner};
    return done;
  }

 private:
  struct Reader {
    const uint8_t* record = nullptr;  // Null once the sequence has ended.
    const uint8_t* end = nullptr;
  };

  // A reader, with the first word of its record's key.
  struct Player {
    uint64_t word;
    size_t reader;
  };

  Player Enter(size_t reader, Bytes records) {
    readers_[reader] = {};
    if (records.size == 0) return {~uint64_t{0}, reader};
    readers_[reader] = {records.data, records.data + records.size};
    return {first_word_(records.data), reader};
  }

  bool WinsTie(size_t a, size_t b) const {
    const uint8_t* x = readers_[a].record;
    const uint8_t* y = readers_[b].record;
    if (x == nullptr || y == nullptr) return x != nullptr;
    const int order = first_word_.IsLast() ? 0 : key_.Compare(x, y);
    return order != 0 ? order < 0 : a < b;
  }

  template <typename Refill>
  Player PlayOff(size_t node, const Refill& refill) {
    const size_t leaves = readers_.size();
    if (node >= leaves + sequence_count_) return Enter(node - leaves, {});
    if (node >= leaves) return Enter(node - leaves, refill(node - leaves));
    const Player left = PlayOff(2 * node, refill);
    const Player right = PlayOff(2 * node + 1, refill);
    const bool left_wins =
        left.word == right.word ? WinsTie(left.reader, right.reader) : left.word < right.word;
    losers_[node] = left_wins ? right : left;
    return left_wins ? left : right;
  }

  const Key& key_;
  const KeyWords first_word_;
  const size_t sequence_count_;
  std::vector<Reader> readers_;
  // The loser of the match at each node, whose children are 2n and 2n + 1. The winner is at 0.
  std::vector<Player> losers_;
};

}  // namespace offheap
