#include "data/sort/spilled_run.h"

#include <algorithm>
#include <mutex>
#include <stdexcept>

#include "data/sort/slices.h"

namespace offheap {

SpilledRun SpillIndex(Job& job, const RecordIndex& index, size_t from, MutableBytes buffer,
                      size_t block_size) {
  if (block_size == 0 || buffer.size < block_size) throw std::out_of_range("short spill buffer");
  if (from > index.count()) throw std::out_of_range("position past the last record");
  SpillFile& file = job.spill();
  const uint64_t begin = file.size();
  std::mutex cutting;
  size_t next = from;
  const auto write_blocks = [&](size_t lane) {
    uint8_t* block = buffer.data + lane * block_size;
    for (;;) {
      job.Checkpoint();
      std::unique_lock<std::mutex> lock(cutting);
      if (next == index.count()) return;
      const RecordIndex::RecordCount copied = index.Measure(next, block_size);
      if (copied.count == 0) throw std::out_of_range("record larger than a block");
      const size_t first = std::exchange(next, next + copied.count);
      const uint64_t position = file.Reserve(copied.byte_size);
      lock.unlock();
      index.Copy(first, first + copied.count, block);
      file.WriteAt(position, {block, copied.byte_size});
    }
  };
  const size_t slices = Slices(job, Crew::kAllThreads, index.count()).count();
  job.ParallelFor(std::min(slices, buffer.size / block_size), write_blocks);
  return {begin, file.size()};
}

}  // namespace offheap
