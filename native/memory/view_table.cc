#include "memory/view_table.h"

#include <new>
#include <utility>

namespace offheap {

uint64_t ViewTable::Add(std::shared_ptr<Region> region, std::shared_ptr<Keeper> keeper) {
  const std::lock_guard lock(mutex_);
  views_.emplace(++last_id_, View{std::move(region), std::move(keeper)});
  return last_id_;
}

void ViewTable::MarkDetached(uint64_t id) noexcept {
  const std::lock_guard lock(mutex_);
  const auto view = views_.find(id);
  if (view == views_.end()) return;
  view->second.is_detached = true;
  view->second.keeper.reset();
}

void ViewTable::MarkEscaped(uint64_t id) noexcept {
  const std::lock_guard lock(mutex_);
  if (const auto view = views_.extract(id)) view.mapped().region->Retire();
}

void ViewTable::Forget(uint64_t id) noexcept {
  const std::lock_guard lock(mutex_);
  views_.erase(id);
}

void ViewTable::MarkFinalized(uint64_t id) noexcept {
  const std::lock_guard lock(mutex_);
  const auto view = views_.find(id);
  if (view == views_.end() || view->second.is_detached) return;
  view->second.keeper.reset();
  try {
    finalized_.insert(*view);
    views_.erase(view);
  } catch (const std::bad_alloc&) {
    return;  // It stays in `views_` until Close, which costs only addresses.
  }
}

void ViewTable::Sweep() noexcept {
  const std::lock_guard lock(mutex_);
  if (!finalized_.empty()) Views().swap(finalized_);
}

void ViewTable::Close() noexcept {
  const std::lock_guard lock(mutex_);
  for (Views* views : {&views_, &finalized_}) {
    for (const auto& [id, view] : *views) {
      if (!view.is_detached) view.region->Retire();
    }
    views->clear();
  }
}

}  // namespace offheap
