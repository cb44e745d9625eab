#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <unordered_map>

#include "memory/block.h"

namespace offheap {

// The ArrayBuffers that one thread has handed to users. Each keeps its region's addresses out of
// use until it is certain that nothing points at them.
class ViewTable {
 public:
  // Shared by the attached views of one block. It is empty unless the block's owner was collected
  // without being closed; then it keeps the bytes for a view that escaped and is still in use.
  using Keeper = std::shared_ptr<Block>;

  uint64_t Add(std::shared_ptr<Region> region, std::shared_ptr<Keeper> keeper);

  // The buffer is detached, but I/O that began earlier may still use it. Forget it once the
  // ArrayBuffer object has been collected.
  void MarkDetached(uint64_t id) noexcept;

  // The memory has moved into a buffer that we cannot detach.
  void MarkEscaped(uint64_t id) noexcept;

  void Forget(uint64_t id) noexcept;

  // The runtime has finalized the buffer's memory. For one that was never detached, this means
  // that it was collected, with any buffer that it had moved into, or else that the thread is
  // ending. Only a later Sweep tells which. Safe on any thread.
  void MarkFinalized(uint64_t id) noexcept;

  // Call only from JavaScript, which proves that the thread was not ending.
  void Sweep() noexcept;

  // The thread has ended, and with it its I/O. Any buffer not known to be detached may have
  // escaped to another thread.
  void Close() noexcept;

 private:
  struct View {
    std::shared_ptr<Region> region;
    std::shared_ptr<Keeper> keeper;
    bool is_detached = false;
  };
  using Views = std::unordered_map<uint64_t, View>;

  std::mutex mutex_;
  uint64_t last_id_ = 0;
  Views views_;
  Views finalized_;
};

}  // namespace offheap
