#include "pool/slabs.h"

#include <algorithm>
#include <new>
#include <stdexcept>

#include "os/memory.h"

namespace offheap {
namespace {

constexpr uint64_t kMaxSlabNumber = INT32_MAX / Slabs::kMaxCount;

size_t PaddingAt(const std::byte* address, size_t alignment) {
  return (alignment - reinterpret_cast<uintptr_t>(address) % alignment) % alignment;
}

}  // namespace

void DiscardPagesWithin(const Region& region, size_t offset, size_t size) noexcept {
  const size_t page = os::PageSize();
  const size_t lead = PaddingAt(region.data() + offset, page);
  if (size < lead + page) return;
  // For the whole region, since advice for a part of a mapping would split it in two.
  if (region.size() >= os::kHugePageSize) os::AdviseHugePages(region.data(), region.size(), false);
  os::Discard(region.data() + offset + lead, (size - lead) / page * page);
}

Slabs::Slabs(Shape shape) : shape_(shape) {
  const bool is_valid = shape.count > 0 && shape.count <= kMaxCount && shape.stride > 0 &&
                        shape.alignment > 0 && shape.slab_size > 0 &&
                        (shape.slab_size - 1) / shape.stride >= shape.count - 1;
  if (!is_valid) throw std::invalid_argument("slots do not fit their slab");
}

uint64_t Slabs::Add() {
  auto slab = slabs_.find(newest_);
  if (slab == slabs_.end() || slab->second.cut == shape_.count) {
    if (slabs_.size() == kMaxSlabNumber) throw std::bad_alloc();
    uint64_t number = newest_ % kMaxSlabNumber + 1;
    while (slabs_.count(number) > 0) number = number % kMaxSlabNumber + 1;
    slab = slabs_.emplace(number, Slab{Block::Allocate(shape_.slab_size), {}}).first;
    newest_ = number;
  }
  const size_t index = slab->second.cut++;
  slab->second.is_live[index] = true;
  return newest_ * kMaxCount + index;
}

void Slabs::Remove(uint64_t slot) noexcept {
  const auto found = slabs_.find(slot / kMaxCount);
  if (found == slabs_.end()) return;
  Slab& slab = found->second;
  size_t first = slot % kMaxCount;
  size_t end = first + 1;
  slab.is_live[first] = false;
  while (first > 0 && !slab.is_live[first - 1]) --first;
  while (end < shape_.count && !slab.is_live[end]) ++end;

  // Other threads may hold the block for a while yet, so even the last slot's pages go back here.
  const Region& region = *slab.block->region();
  const size_t padding = PaddingAt(region.data(), shape_.alignment);
  const auto offset_of = [&](size_t index) {
    return std::min(padding + index * shape_.stride, region.size());
  };
  const size_t limit = end == shape_.count ? region.size() : offset_of(end);
  DiscardPagesWithin(region, offset_of(first), limit - offset_of(first));
  if (slab.is_live.none()) slabs_.erase(found);
}

}  // namespace offheap
