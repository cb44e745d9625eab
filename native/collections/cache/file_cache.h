#pragma once

#include <array>
#include <optional>

#include "collections/cache/cache.h"
#include "collections/cache/process_lock.h"
#include "os/memory.h"

namespace offheap::cache {

// One thread's view of a cache in a file; docs/cache-format.md describes the file. Nothing that is
// read from it is trusted. A part whose last change was not finished is emptied.
class FileCache final : public Cache {
 public:
  // The arguments come from a header that the caller has checked.
  FileCache(size_t byte_limit, const SeededHash& seed);
  FileCache(const FileCache&) = delete;
  FileCache& operator=(const FileCache&) = delete;
  ~FileCache() override { Unmap(); }

  // Call once, with a file of `byte_limit` bytes. Returns 0, or a negative libuv error number.
  int Open(int fd);

  // Empties the parts that reach past `offset`, where the file had been cut.
  void ClearFrom(size_t offset);

  bool is_file() const override { return true; }
  size_t byte_size() const override { return mapping_.size; }

 private:
  static constexpr size_t kDoomWords = 128;

  // The start of each part.
  struct Control {
    ProcessLock::Word lock;
    std::atomic<uint64_t> has_doomed;
    std::atomic<uint64_t> seal;  // The checksum of `state`, or 0 while the part is being changed.
    Counters counters;
    State state;
    std::array<uint8_t, 88> unused;
    // A bit for each class of keys that was set or deleted while the part could not be locked.
    std::array<std::atomic<uint64_t>, kDoomWords> doomed;
  };
  static_assert(sizeof(Control) == 1280);

  Status Lock(size_t nth) noexcept override;
  bool Unlock(size_t nth) noexcept override;
  void Doom(size_t nth, std::optional<uint32_t> tag) noexcept override;
  void OnClose() noexcept override { Unmap(); }

  Control& ControlOf(size_t nth) const;
  uint64_t SealOf(const State& state) const;
  bool IsStale() const;
  void LoadState(size_t nth);
  void DeleteDoomed(size_t nth);
  void Unmap() noexcept;

  const size_t byte_limit_;
  size_t part_size_ = 0;
  os::FileMapping mapping_;
  ProcessLock lock_;
  std::array<uint64_t, kMaxParts> known_seals_{};  // Those of the states that `parts_` hold.
};

}  // namespace offheap::cache
