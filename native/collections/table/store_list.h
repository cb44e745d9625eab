#pragma once

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

namespace offheap::table {

class Store;

// The stores that one thread uses, by small ids that are used again.
class StoreList {
 public:
  // Throws std::bad_alloc.
  uint32_t Add(std::shared_ptr<Store> store) {
    if (free_ids_.empty()) {
      if (free_ids_.capacity() <= stores_.size()) free_ids_.reserve(2 * stores_.size() + 1);
      stores_.push_back(std::move(store));
      return static_cast<uint32_t>(stores_.size() - 1);
    }
    const uint32_t id = free_ids_.back();
    free_ids_.pop_back();
    stores_[id] = std::move(store);
    return id;
  }

  // Null for an id that is not in use.
  Store* Find(uint64_t id) const { return id < stores_.size() ? stores_[id].get() : nullptr; }
  std::shared_ptr<Store> Share(uint64_t id) const { return stores_.at(id); }

  void Remove(uint64_t id) noexcept {
    if (Find(id) == nullptr) return;
    stores_[id].reset();
    free_ids_.push_back(static_cast<uint32_t>(id));
  }

  void clear() noexcept { stores_.clear(); }

 private:
  std::vector<std::shared_ptr<Store>> stores_;
  std::vector<uint32_t> free_ids_;  // Has room for every id, so that Remove cannot fail.
};

}  // namespace offheap::table
