#include "tracking/registry.h"

#include <utility>

namespace offheap {

Registry& Registry::Get() {
  static auto* registry = new Registry;
  return *registry;
}

uint64_t Registry::Add(double byte_size, std::string details) {
  const std::lock_guard lock(mutex_);
  const uint64_t id = ++last_id_;
  records_.emplace(id, Record{id, byte_size, std::move(details)});
  ++totals_.active_count;
  Count(byte_size);
  return id;
}

void Registry::Resize(uint64_t id, double bytes) noexcept {
  const std::lock_guard lock(mutex_);
  const auto record = records_.find(id);
  if (record == records_.end()) return;
  record->second.byte_size += bytes;
  Count(bytes);
}

bool Registry::Remove(uint64_t id) noexcept {
  const std::lock_guard lock(mutex_);
  const auto record = records_.extract(id);
  if (!record) return false;
  --totals_.active_count;
  Count(-record.mapped().byte_size);
  return true;
}

std::vector<Registry::Record> Registry::List(uint64_t after) {
  const std::lock_guard lock(mutex_);
  std::vector<Record> list;
  for (auto it = records_.upper_bound(after); it != records_.end(); ++it) {
    list.push_back(it->second);
  }
  return list;
}

uint64_t Registry::last_id() {
  const std::lock_guard lock(mutex_);
  return last_id_;
}

Registry::Totals Registry::totals() {
  const std::lock_guard lock(mutex_);
  return totals_;
}

void Registry::Clear() noexcept {
  const std::lock_guard lock(mutex_);
  records_.clear();
  totals_ = {};
}

void Registry::Count(double bytes) noexcept {
  totals_.active_bytes += bytes;
  if (bytes > 0) {
    totals_.allocated_bytes += bytes;
  } else {
    totals_.released_bytes -= bytes;
  }
}

}  // namespace offheap
