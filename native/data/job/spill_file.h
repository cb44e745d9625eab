#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#include "memory/bytes.h"
#include "os/temp_file.h"

namespace offheap {

struct SpillError {
  // What went wrong when no system call failed.
  static constexpr int kDamaged = 0;

  const char* operation;  // "open", "read" or "write".
  int error;              // A libuv error number, or kDamaged.
};

struct SpillBlock {
  size_t size;
  uint64_t link;  // As it was written.
  uint64_t end;   // The position after the block.
};

constexpr uint64_t kNoBlock = ~uint64_t{0};

// One nameless file of checksummed blocks, opened by the first write. Threads may share it. Reads
// and writes retry transient errors, and throw SpillError for the rest.
class SpillFile {
 public:
  explicit SpillFile(std::string directory) : directory_(std::move(directory)) {}
  SpillFile(const SpillFile&) = delete;
  SpillFile& operator=(const SpillFile&) = delete;
  ~SpillFile() { Close(); }

  // Writes a block and gives its position. `link` is the caller's, to chain blocks with.
  uint64_t Append(Bytes block, uint64_t link = kNoBlock) {
    const uint64_t position = Reserve(block.size);
    WriteAt(position, block, link);
    return position;
  }

  // The two halves of Append, for threads that settle the order first and then write at once.
  uint64_t Reserve(size_t block_size) { return size_.fetch_add(sizeof(Header) + block_size); }
  void WriteAt(uint64_t position, Bytes block, uint64_t link = kNoBlock);

  // A block that is larger than `into` counts as damaged.
  SpillBlock Read(uint64_t position, MutableBytes into);

  // Gives back the disk space of blocks that will not be read again.
  void Discard(uint64_t begin, uint64_t end);

  // All that has been reserved: the position of the next block.
  uint64_t size() const { return size_; }

  // No other call may be under way.
  void Close();

 private:
  struct Header {
    uint64_t size;
    uint64_t link;
    uint64_t checksum;
  };

  os::TempFile File();

  const std::string directory_;
  std::atomic<uint64_t> size_{0};
  std::mutex opening_;
  std::optional<os::TempFile> file_;
};

}  // namespace offheap
