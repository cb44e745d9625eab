#include "data/sort/merger.h"

#include <algorithm>
#include <stdexcept>

namespace offheap {

Merger::Merger(Key key, const std::vector<Input>& inputs)
    : key_(std::move(key)), tournament_(key_, inputs.size()) {
  if (inputs.empty()) throw std::out_of_range("nothing to merge");
  for (const Input& input : inputs) runs_.push_back({input, input.spilled.begin});
  const auto has_room = [](const Input& it) { return it.buffer.size / 2 >= it.block_size; };
  if (key_.format().fixed_size != 0 && std::all_of(inputs.begin(), inputs.end(), has_room)) {
    windows_.resize(inputs.size());
  }
}

RecordIndex::RecordCount Merger::Read(Job& job, MutableBytes into) {
  if (!windows_.empty()) return ReadOnAllThreads(job, into);
  return tournament_.Read(into, [&](size_t index) {
    Run& run = runs_[index];
    return Bytes{run.input.buffer.data, run.has_more() ? run.ReadBlock(job, 0) : 0};
  });
}

SpilledRun Merger::Spill(Job& job, MutableBytes buffer) {
  SpillFile& file = job.spill();
  const uint64_t begin = file.size();
  for (size_t blocks = 0; blocks < kMaxBlocksAtOnce; blocks++) {
    const size_t size = Read(job, buffer).byte_size;
    if (size == 0) break;
    file.Append({buffer.data, size});
  }
  for (const Run& run : runs_) file.Discard(run.input.spilled.begin, run.position);
  return {begin, file.size()};
}

size_t Merger::Run::ReadBlock(Job& job, size_t offset) {
  job.Checkpoint();
  const SpillBlock block =
      job.spill().Read(position, {input.buffer.data + offset, input.block_size});
  position = block.end;
  return block.size;
}

RecordIndex::RecordCount Merger::ReadOnAllThreads(Job& job, MutableBytes into) {
  const size_t record_size = key_.format().fixed_size;
  size_t done = 0;
  // Each round has a fixed cost, so none is spent on the last of the room.
  do {
    FillWindows(job);
    const size_t size = MergeWindows(job, key_, windows_, {into.data + done, into.size - done});
    if (size == 0) break;
    done += size;
  } while (into.size - done >= std::max(into.size / 2, record_size));
  return {done / record_size, done};
}

// Tops up each window that is down to half of its buffer, which leaves room for a block.
void Merger::FillWindows(Job& job) {
  std::vector<size_t> low;
  for (size_t index = 0; index < runs_.size(); index++) {
    const Run& run = runs_[index];
    if (run.has_more() && windows_[index].records.size <= run.input.buffer.size / 2) {
      low.push_back(index);
    }
  }
  job.ParallelFor(low.size(), [&](size_t part) {
    Run& run = runs_[low[part]];
    Window& window = windows_[low[part]];
    const MutableBytes buffer = run.input.buffer;
    size_t size = window.records.size;
    if (size > 0) std::memmove(buffer.data, window.records.data, size);
    while (run.has_more() && buffer.size - size >= run.input.block_size) {
      size += run.ReadBlock(job, size);
    }
    window = {{buffer.data, size}, run.has_more()};
  });
}

}  // namespace offheap
