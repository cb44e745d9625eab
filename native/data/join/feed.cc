#include "data/join/feed.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace offheap {
namespace {

constexpr size_t kMorselSize = size_t{1} << 16;

// The size of the whole records that make the first morsel.
size_t MorselSize(Bytes records, const RecordFormat& format) {
  const size_t wanted = std::min(records.size, kMorselSize);
  size_t size = 0;
  if (format.fixed_size != 0) size = ((wanted - 1) / format.fixed_size + 1) * format.fixed_size;
  while (size < wanted && records.size - size >= format.head_size) {
    const size_t record_size = format.SizeOf(records.data + size);
    if (record_size < format.head_size) break;
    size += record_size;
  }
  if (size < wanted || size > records.size) throw std::out_of_range("record that is not whole");
  return size;
}

}  // namespace

void Feed::Start(Bytes records, const RecordFormat& format, size_t max_lanes) {
  std::vector<Bytes> morsels;
  while (records.size > 0) {
    const size_t size = MorselSize(records, format);
    morsels.push_back({records.data, size});
    records = {records.data + size, records.size - size};
  }
  Start(std::move(morsels), max_lanes);
}

void Feed::Start(std::vector<Bytes> morsels, size_t max_lanes) {
  morsels_ = std::move(morsels);
  chains_.clear();
  Reset(max_lanes);
}

void Feed::Start(std::vector<uint64_t> chains, MutableBytes buffer, size_t max_lanes) {
  chains_ = std::move(chains);
  morsels_.clear();
  Reset(max_lanes);
  const size_t share = buffer.size / max_lanes;
  for (size_t lane = 0; lane < lanes_.size(); lane++) {
    lanes_[lane].buffer = {buffer.data + lane * share, share};
  }
}

void Feed::Reset(size_t max_lanes) {
  if (max_lanes == 0) throw std::out_of_range("no lane");
  lanes_.assign(std::min(max_lanes, morsels_.size() + chains_.size()), Lane{});
  next_ = 0;
}

Bytes& Feed::Unused(Job& job, size_t lane_index) {
  Lane& lane = lanes_[lane_index];
  if (lane.unused.size > 0) return lane.unused;
  job.Checkpoint();
  if (lane.next_block == kNoBlock) {
    const size_t next = next_++;
    if (next < morsels_.size()) lane.unused = morsels_[next];
    if (next >= chains_.size()) return lane.unused;
    lane.next_block = chains_[next];
  }
  const SpillBlock block = job.spill().Read(lane.next_block, lane.buffer);
  lane.next_block = block.link;
  lane.unused = {lane.buffer.data, block.size};
  return lane.unused;
}

bool Feed::IsDrained() const {
  return next_ >= morsels_.size() + chains_.size() &&
         std::all_of(lanes_.begin(), lanes_.end(), [](const Lane& lane) {
           return lane.unused.size == 0 && lane.next_block == kNoBlock;
         });
}

}  // namespace offheap
