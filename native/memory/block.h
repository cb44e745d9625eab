#pragma once

#include <memory>
#include <utility>

#include "memory/region.h"
#include "memory/usage.h"

namespace offheap {

// Keeps the bytes of a Region. Whoever may still read them shares the Block; whoever may merely
// still point at them shares the Region. Between the end of one and the end of the other, the
// region is in quarantine.
class Block {
 public:
  explicit Block(std::shared_ptr<Region> region) noexcept : region_(std::move(region)) {
    Usage::Get().AddHeld(static_cast<int64_t>(region_->size()));
  }

  Block(const Block&) = delete;
  Block& operator=(const Block&) = delete;

  ~Block() {
    Usage::Get().AddHeld(-static_cast<int64_t>(region_->size()));
    // The count can only fall from here: a region gains owners through its block.
    if (region_.use_count() > 1) region_->Quarantine();
  }

  // Throws std::bad_alloc.
  static std::shared_ptr<Block> Allocate(size_t size) {
    return std::make_shared<Block>(std::make_shared<Region>(size));
  }

  const std::shared_ptr<Region>& region() const { return region_; }

 private:
  std::shared_ptr<Region> region_;
};

}  // namespace offheap
