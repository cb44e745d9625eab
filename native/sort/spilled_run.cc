#include "sort/spilled_run.h"

#include <algorithm>
#include <mutex>
#include <stdexcept>

#include "sort/slices.h"

namespace offheap {

SpilledRun SpillIndex(Run& run, const RecordIndex& index, MutableBytes buffer, size_t block_size) {
  if (block_size == 0 || buffer.size < block_size) throw std::out_of_range("short spill buffer");
  SpillFile& file = run.spill();
  const uint64_t begin = file.size();
  std::mutex cutting;
  size_t next = 0;
  const auto write_blocks = [&](size_t /*task*/, size_t worker) {
    uint8_t* block = buffer.data + worker * block_size;
    for (;;) {
      run.ThrowIfCancelled();
      std::unique_lock<std::mutex> lock(cutting);
      if (next == index.count()) return;
      const RecordIndex::Extent extent = index.Measure(next, block_size);
      if (extent.count == 0) throw std::out_of_range("record larger than a block");
      const size_t first = std::exchange(next, next + extent.count);
      const uint64_t position = file.Reserve(extent.byte_size);
      lock.unlock();
      index.Copy(first, first + extent.count, block);
      file.WriteAt(position, {block, extent.byte_size});
    }
  };
  const size_t slices = Slices(run, Crew::kAllThreads, index.count()).count();
  run.ParallelFor(std::min(slices, buffer.size / block_size), write_blocks);
  return {begin, file.size()};
}

}  // namespace offheap
