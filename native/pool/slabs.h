#pragma once

#include <bitset>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <unordered_map>

#include "memory/block.h"

namespace offheap {

// Gives back the pages that lie wholly inside a range of `region`, and keeps the system from
// filling them again with a huge page. The range must be inside the region.
void DiscardPagesWithin(const Region& region, size_t offset, size_t size) noexcept;

// The memory of a shared pool: slots of one size, side by side in blocks. No range is given to a
// second slot. It is not thread-safe. lib/pool/shared-slabs.ts is the other side.
class Slabs {
 public:
  // A slot's id is its slab's number times this, plus its index.
  static constexpr size_t kMaxCount = 64;

  struct Shape {
    size_t slab_size;
    size_t count;  // Slots in a slab.
    size_t stride;
    size_t alignment;  // Of the first slot.
  };

  // Throws std::invalid_argument.
  explicit Slabs(Shape shape);

  // Returns the id, from 1 to INT32_MAX, of a new slot of zeros. Throws std::bad_alloc.
  uint64_t Add();

  // Gives back the pages that no other slot touches. The id comes again only after millions more.
  void Remove(uint64_t slot) noexcept;

  // Throws std::out_of_range for an unknown slot.
  const std::shared_ptr<Block>& BlockOf(uint64_t slot) const {
    return slabs_.at(slot / kMaxCount).block;
  }

  // Lets go of every block, and leaves its bytes to the threads that still hold it.
  void Clear() noexcept { slabs_.clear(); }

 private:
  struct Slab {
    std::shared_ptr<Block> block;
    std::bitset<kMaxCount> is_live;
    size_t cut = 0;
  };

  const Shape shape_;
  std::unordered_map<uint64_t, Slab> slabs_;
  uint64_t newest_ = 0;
};

}  // namespace offheap
