#include "data/join/probe.h"

#include <algorithm>
#include <atomic>
#include <stdexcept>

namespace offheap {
namespace {

void CheckLanes(const Pass& pass, const Feed& feed, const std::vector<Output>& outputs) {
  if (!pass.is_sealed() || feed.lane_count() > std::min(outputs.size(), pass.plan().lane_count)) {
    throw std::out_of_range("wrong probe");
  }
}

void CheckProgress(const Output& output) {
  if (output.count == 0) throw std::out_of_range("record larger than the output");
}

// Both Emit functions return false if the output is full before the group has ended.
template <bool kEmitsMisses>
bool EmitPairs(const RecordFormat left, const RecordFormat right, bool marks, MatchGroup& group,
               Output& output) {
  uint8_t* to_left = output.left.data + output.left_size;
  uint8_t* to_right = output.right.data + output.right_size;
  const uint8_t* const left_end = output.left.data + output.left.size;
  uint8_t* right_end = output.right.data + output.right.size - (kEmitsMisses ? output.count : 0);
  size_t count = output.count;
  size_t index = group.next;
  const auto leave = [&](bool is_done) {
    output.left_size = static_cast<size_t>(to_left - output.left.data);
    output.right_size = static_cast<size_t>(to_right - output.right.data);
    output.count = count;
    group.next = index;
    return is_done;
  };
  for (const size_t end = group.count; index < end; index++) {
    const uint8_t* record = group.records[index];
    uint8_t* row = group.matches[index];
    if (!kEmitsMisses && row == nullptr) continue;
    const size_t left_size = left.SizeOf(record);
    do {
      const size_t right_size = row == nullptr ? 0 : right.SizeOf(row);
      if (left_size > static_cast<size_t>(left_end - to_left) ||
          right_size + kEmitsMisses > static_cast<size_t>(right_end - to_right)) {
        group.matches[index] = row;
        return leave(false);
      }
      CopyShort(to_left, record, left_size);
      to_left += left_size;
      count++;
      if (kEmitsMisses) *--right_end = row == nullptr ? 0 : 1;
      if (row == nullptr) break;
      CopyShort(to_right, row, right_size);
      to_right += right_size;
      if (marks) row::Mark(row);
      row = row::Next(row);
    } while (row != nullptr);
  }
  return leave(true);
}

// `misses` takes the records that have no match, if they are to be spilled.
bool EmitLeft(const RecordFormat format, OnMatch on_match, OnMiss on_miss, Fragment& misses,
              MatchGroup& group, Output& output) {
  Output out = output;
  size_t index = group.next;
  for (; index < group.count; index++) {
    const uint8_t* record = group.records[index];
    const size_t size = format.SizeOf(record);
    const bool is_match = group.matches[index] != nullptr;
    if (is_match ? on_match == OnMatch::kEmitLeft : on_miss == OnMiss::kEmit) {
      if (out.left_size + size > out.left.size) break;
      CopyShort(out.left.data + out.left_size, record, size);
      out.left_size += size;
      out.count++;
    } else if (!is_match && on_miss == OnMiss::kSpill) {
      misses.AppendLeft(record, size);
    }
  }
  group.next = index;
  output = out;
  return index == group.count;
}

// Returns false if the output is full before the rows have ended.
bool EmitUnmarkedRows(const RecordFormat format, Bytes& rows, Output& output) {
  Output out = output;
  size_t at = 0;
  while (at < rows.size) {
    const uint8_t* row = rows.data + at + row::kHeaderSize;
    const size_t size = format.SizeOf(row);
    if (!row::IsMarked(row)) {
      if (out.right_size + size > out.right.size) break;
      CopyShort(out.right.data + out.right_size, row, size);
      out.right_size += size;
      out.count++;
    }
    at += row::kHeaderSize + size;
  }
  rows = {rows.data + at, rows.size - at};
  output = out;
  return rows.size == 0;
}

}  // namespace

bool Probe::Resume(Pass& pass, Feed& feed, OnMatch on_match, OnMiss on_miss,
                   std::vector<Output>& outputs) {
  CheckLanes(pass, feed, outputs);
  matchers_.resize(std::max(matchers_.size(), feed.lane_count()));
  const JoinKeys& keys = pass.keys();
  const auto emit = [&](size_t lane) {
    if (on_match < OnMatch::kEmitPairs) {
      return EmitLeft(keys.left_format(), on_match, on_miss, *pass.Left(lane),
                      matchers_[lane].group(), outputs[lane]);
    }
    const auto emit_pairs = on_miss == OnMiss::kEmit ? EmitPairs<true> : EmitPairs<false>;
    return emit_pairs(keys.left_format(), keys.right_format(),
                      on_match == OnMatch::kEmitPairsAndMark, matchers_[lane].group(),
                      outputs[lane]);
  };
  // All lanes stop when one is full, so that no core stands idle while the slowest catches up.
  std::atomic<bool> is_any_full{false};
  pass.job().ParallelFor(feed.lane_count(), [&](size_t lane) {
    while (emit(lane)) {
      if (is_any_full.load(std::memory_order_relaxed)) return;
      if (!matchers_[lane].Advance(pass, feed, lane)) return;
    }
    CheckProgress(outputs[lane]);
    is_any_full = true;
  });
  return feed.IsDrained() &&
         std::all_of(matchers_.begin(), matchers_.end(), [](Matcher& it) { return it.IsIdle(); });
}

bool EmitUnmarked(Pass& pass, Feed& feed, std::vector<Output>& outputs) {
  CheckLanes(pass, feed, outputs);
  pass.job().ParallelFor(feed.lane_count(), [&](size_t lane) {
    for (;;) {
      Bytes& rows = feed.Unused(pass.job(), lane);
      if (rows.size == 0) return;
      if (!EmitUnmarkedRows(pass.keys().right_format(), rows, outputs[lane])) break;
    }
    CheckProgress(outputs[lane]);
  });
  return feed.IsDrained();
}

}  // namespace offheap
