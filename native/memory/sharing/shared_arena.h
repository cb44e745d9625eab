#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "memory/sharing/group.h"

namespace offheap {

// The blocks of a shared arena. Each thread cuts segments only from blocks that it added itself,
// so allocations cannot overlap.
class SharedArena final : public Group {
 public:
  static constexpr Kind kKind = Kind::kArena;

  using Group::Group;

  Kind kind() const override { return kKind; }

  // Returns the block's index, or nothing if the arena is closed.
  std::optional<size_t> Add(std::shared_ptr<Block> block) {
    const std::lock_guard lock(mutex_);
    if (is_closed()) return std::nullopt;
    blocks_.push_back(std::move(block));
    return blocks_.size() - 1;
  }

  // Null if there is no such block.
  std::shared_ptr<Block> At(size_t index) {
    const std::lock_guard lock(mutex_);
    return index < blocks_.size() ? blocks_[index] : nullptr;
  }

 private:
  void OnClose() noexcept override { blocks_.clear(); }

  std::vector<std::shared_ptr<Block>> blocks_;
};

}  // namespace offheap
