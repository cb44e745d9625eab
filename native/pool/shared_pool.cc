#include "pool/shared_pool.h"

#include <algorithm>
#include <iterator>
#include <new>
#include <utility>

namespace offheap {
namespace {

template <typename Map, typename Predicate>
size_t EraseIf(Map& map, Predicate is_unwanted) {
  const size_t before = map.size();
  for (auto it = map.begin(); it != map.end();) {
    it = is_unwanted(it->second) ? map.erase(it) : std::next(it);
  }
  return before - map.size();
}

}  // namespace

SharedPool::SharedPool(std::string details, Slabs::Shape shape, size_t initial_slots,
                       size_t max_slots)
    : Group(std::move(details), 0), slabs_(shape), max_slots_(max_slots) {
  while (slots_.size() < initial_slots) Grow();
}

SharedPool::ThreadCache& SharedPool::CacheOf(const Member& member) {
  const std::lock_guard lock(mutex_);
  ThreadCache& cache = caches_[&member];
  CallWaiters();
  return cache;
}

uint64_t SharedPool::Take(const Member& member, uint64_t ticket) {
  const std::lock_guard lock(mutex_);
  // Cached slots must not cause a refusal, a new slot or a new peak.
  if (!has_room() || free_.empty() || in_use() >= peak_) {
    CollectCached();
    CallWaiters();
  }
  if (is_closed() || (ticket == 0 ? !has_room() : called_.count(ticket) == 0)) return 0;
  if (free_.empty()) Grow();
  if (ticket != 0) called_.erase(ticket);
  Slot& slot = *free_.back();
  free_.pop_back();
  slot.holder = &member;
  peak_ = std::max(peak_, in_use());
  ++acquisitions_;
  return slot.id;
}

std::shared_ptr<Block> SharedPool::BlockOf(const Member& member, uint64_t slot) {
  const std::lock_guard lock(mutex_);
  return Held(member, slot) == nullptr ? nullptr : slabs_.BlockOf(slot);
}

bool SharedPool::IsUsed(const Member& member, uint64_t slot, bool will_use) noexcept {
  const std::lock_guard lock(mutex_);
  Slot* held = Held(member, slot);
  if (held == nullptr) return true;
  held->is_used = held->is_used || will_use;
  return held->is_used;
}

void SharedPool::Return(const Member& member, uint64_t slot, bool is_reusable) noexcept {
  const std::lock_guard lock(mutex_);
  Slot* held = Held(member, slot);
  if (held == nullptr) return;
  if (is_reusable) {
    Free(*held);
  } else {
    slabs_.Remove(slot);
    slots_.erase(slot);
    Refill(slots_.size() + 1);
  }
  CallWaiters();
}

uint64_t SharedPool::TakeTicket(const Member& member) {
  const std::lock_guard lock(mutex_);
  const uint64_t ticket = ++last_ticket_;
  if (!is_closed()) waiting_.emplace(ticket, &member);
  CallWaiters();
  return ticket;
}

void SharedPool::DropTicket(uint64_t ticket) noexcept {
  const std::lock_guard lock(mutex_);
  waiting_.erase(ticket);
  called_.erase(ticket);
  CallWaiters();
}

size_t SharedPool::Limit(size_t max_slots) noexcept {
  const std::lock_guard lock(mutex_);
  CollectCached();
  max_slots_ = std::max(max_slots, in_use() + called_.size());
  const size_t total = slots_.size();
  while (slots_.size() > max_slots_) {
    const uint64_t id = free_.back()->id;
    free_.pop_back();
    slabs_.Remove(id);
    slots_.erase(id);
  }
  if (slots_.size() < total) Refill(0);
  CallWaiters();
  return max_slots_;
}

void SharedPool::Serve() noexcept {
  const std::lock_guard lock(mutex_);
  CallWaiters();
}

SharedPool::Counts SharedPool::Count() {
  const std::lock_guard lock(mutex_);
  CollectCached();
  CallWaiters();
  double acquisitions = acquisitions_;
  for (const auto& [member, cache] : caches_) acquisitions += cache.acquisitions;
  return {slots_.size(), in_use(), peak_, acquisitions, waiting_.size() + called_.size()};
}

void SharedPool::OnClose() noexcept {
  free_.clear();
  slots_.clear();
  slabs_.Clear();
  waiting_.clear();
  called_.clear();
}

void SharedPool::OnLeave(const Member& member) noexcept {
  CollectCached();
  if (const auto cache = caches_.extract(&member)) acquisitions_ += cache.mapped().acquisitions;
  const auto is_theirs = [&](const Member* holder) { return holder == &member; };
  EraseIf(waiting_, is_theirs);
  EraseIf(called_, is_theirs);
  // Nobody revoked the views of these slots, or wiped them, so new ones take their place.
  const size_t total = slots_.size();
  for (const auto& [id, slot] : slots_) {
    if (is_theirs(slot.holder)) slabs_.Remove(id);
  }
  if (EraseIf(slots_, [&](const Slot& slot) { return is_theirs(slot.holder); }) > 0) Refill(total);
  CallWaiters();
}

void SharedPool::Refill(size_t total) noexcept {
  ++words().counter;
  NotifyAll();
  try {
    while (slots_.size() < total) Grow();
  } catch (const std::bad_alloc&) {
    return;  // Take tries again when one is needed.
  }
}

SharedPool::Slot* SharedPool::Held(const Member& member, uint64_t slot) noexcept {
  const auto found = slots_.find(slot);
  return found != slots_.end() && found->second.holder == &member ? &found->second : nullptr;
}

void SharedPool::Free(Slot& slot) noexcept {
  slot.holder = nullptr;
  free_.push_back(&slot);
}

void SharedPool::Grow() {
  if (free_.capacity() <= slots_.size()) free_.reserve(2 * slots_.size() + 16);
  const uint64_t id = slabs_.Add();
  try {
    free_.push_back(&slots_.emplace(id, Slot{id, nullptr, false}).first->second);
  } catch (const std::bad_alloc&) {
    slabs_.Remove(id);
    throw;
  }
}

void SharedPool::CollectCached() noexcept {
  for (auto& [member, cache] : caches_) {
    for (std::atomic<int32_t>& place : cache.slots) {
      Slot* slot = place == 0 ? nullptr : Held(*member, static_cast<uint64_t>(place.exchange(0)));
      if (slot != nullptr) Free(*slot);
    }
  }
}

void SharedPool::CallWaiters() noexcept {
  if (!waiting_.empty()) {
    // Set first: then a slot that is cached meanwhile is either seen here, or followed by Serve.
    MarkWanted(true);
    CollectCached();
  }
  while (!waiting_.empty() && has_room()) {
    called_.insert(waiting_.extract(waiting_.begin())).position->second->Notify();
  }
  if (waiting_.empty()) MarkWanted(false);
}

void SharedPool::MarkWanted(bool is_wanted) noexcept {
  const int32_t value = is_wanted ? 1 : 0;
  for (auto& [member, cache] : caches_) {
    if (cache.is_wanted != value) cache.is_wanted = value;
  }
}

}  // namespace offheap
