#pragma once

#include <array>
#include <cstddef>
#include <utility>

namespace offheap::table {

// Runs `action` on each item, in order, some items after it was pushed. That leaves time for the
// memory that it needs to be prefetched. Flush runs what is left.
template <typename Item, typename Action>
class Lookahead {
 public:
  Lookahead(Item /*example*/, Action action) : action_(std::move(action)) {}

  void Flush() {
    for (size_t at = count_ > kDepth ? count_ - kDepth : 0; at < count_; at++) {
      action_(items_[at % kDepth]);
    }
    count_ = 0;
  }

  void Push(const Item& item) {
    Item& place = items_[count_ % kDepth];
    if (count_++ >= kDepth) action_(place);
    place = item;
  }

 private:
  static constexpr size_t kDepth = 32;

  Action action_;
  std::array<Item, kDepth> items_{};
  size_t count_ = 0;
};

}  // namespace offheap::table
