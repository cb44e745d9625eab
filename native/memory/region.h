#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "os/memory.h"

namespace offheap {

// A range of addresses. While it exists they are safe to touch and belong to nothing else, whether
// or not there are still pages behind them (see Block).
class Region {
 public:
  // Zeroed memory of at least `size` > 0 bytes: from calloc if it is tiny, a piece of a page up to
  // half of one, from the PageHeap below a huge page, else a mapping of its own. Throws
  // std::bad_alloc.
  explicit Region(size_t size);

  // Takes over a mapping, of which the last `size` bytes are the region.
  Region(const os::FileMapping& mapping, size_t size, os::FileMode mode) noexcept;

  Region(const Region&) = delete;
  Region& operator=(const Region&) = delete;
  ~Region();

  std::byte* data() const { return data_; }
  size_t size() const { return size_; }
  bool is_file() const { return kind_ == Kind::kFile; }
  bool is_read_only() const { return is_read_only_; }

  // Null unless this is a file.
  os::FaultGuard* guard() const { return guard_; }

  // The PageHeap chunk that this lies in, or null.
  std::byte* chunk() const {
    return kind_ == Kind::kPages || kind_ == Kind::kPiece ? base_ : nullptr;
  }

  // Uses huge pages for no more than the first `size` bytes. Call it before they are touched.
  void LimitHugePages(size_t size) noexcept;

  // Gives back the whole pages after the first `size` bytes, which must be zeros and not in use.
  void Trim(size_t size) noexcept;

  // Gives the pages back, once, and keeps the addresses.
  void Quarantine() noexcept;

  // Something beyond our reach points here, so the addresses must never be reused or unmapped.
  void Retire() noexcept { is_retired_ = true; }
  bool is_retired() const { return is_retired_; }

  // For a file, and a range inside the region. Returns 0, or a negative libuv error number.
  int Flush(size_t offset, size_t size) const noexcept;

 private:
  enum class Kind : uint8_t { kCalloc, kPiece, kPages, kMapping, kFile };

  void CutPiece();
  os::FileMapping mapping() const;

  std::shared_ptr<Region> page_;  // A piece's page goes back with the last of its pieces.
  std::byte* base_ = nullptr;
  std::byte* data_ = nullptr;
  size_t size_ = 0;
  intptr_t file_ = 0;
  os::FaultGuard* guard_ = nullptr;
  Kind kind_;
  bool is_read_only_ = false;
  bool is_quarantined_ = false;
  std::atomic<bool> is_retired_{false};
};

}  // namespace offheap
