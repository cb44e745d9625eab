#include "data/sort/merger.h"

#include <stdexcept>

namespace offheap {

Merger::Merger(Key key, const std::vector<Input>& inputs)
    : key_(std::move(key)), first_word_(key_) {
  if (inputs.empty()) throw std::out_of_range("nothing to merge");
  for (const Input& input : inputs) readers_.push_back({input, input.spilled.begin});
}

RecordIndex::RecordCount Merger::Read(Job& job, MutableBytes into) {
  const size_t leaves = readers_.size();
  if (losers_.empty()) {
    losers_.resize(leaves);
    losers_[0] = PlayOff(job, 1);
  }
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
    word = record < reader.block_end ? word_of(record) : Refill(job, winner).word;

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

SpilledRun Merger::Spill(Job& job, MutableBytes buffer) {
  SpillFile& file = job.spill();
  const uint64_t begin = file.size();
  for (size_t blocks = 0; blocks < kMaxBlocksAtOnce; blocks++) {
    const size_t size = Read(job, buffer).byte_size;
    if (size == 0) break;
    file.Append({buffer.data, size});
  }
  for (const Reader& reader : readers_) file.Discard(reader.input.spilled.begin, reader.position);
  return {begin, file.size()};
}

Merger::Player Merger::Refill(Job& job, size_t index) {
  job.Checkpoint();
  Reader& reader = readers_[index];
  reader.record = nullptr;
  if (reader.position >= reader.input.spilled.end) return {~uint64_t{0}, index};
  const SpillBlock block = job.spill().Read(reader.position, reader.input.buffer);
  reader.position = block.end;
  reader.record = reader.input.buffer.data;
  reader.block_end = reader.record + block.size;
  return {first_word_(reader.record), index};
}

bool Merger::WinsTie(size_t a, size_t b) const {
  const uint8_t* x = readers_[a].record;
  const uint8_t* y = readers_[b].record;
  if (x == nullptr || y == nullptr) return x != nullptr;
  const int order = first_word_.IsLast() ? 0 : key_.Compare(x, y);
  return order != 0 ? order < 0 : a < b;
}

Merger::Player Merger::PlayOff(Job& job, size_t node) {
  if (node >= readers_.size()) return Refill(job, node - readers_.size());
  const Player left = PlayOff(job, 2 * node);
  const Player right = PlayOff(job, 2 * node + 1);
  const bool left_wins =
      left.word == right.word ? WinsTie(left.reader, right.reader) : left.word < right.word;
  losers_[node] = left_wins ? right : left;
  return left_wins ? left : right;
}

}  // namespace offheap
