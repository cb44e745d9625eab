#include "collections/table/store.h"

#include <algorithm>

namespace offheap::table {
namespace {

constexpr size_t kSharedShards = 32;

}  // namespace

Store::Store(std::shared_ptr<Meter> meter, Format format, bool is_shared)
    : shard_mask_(is_shared ? kSharedShards - 1 : 0), format_(format), meter_(std::move(meter)) {
  shards_.resize(shard_mask_ + 1);
  for (auto& shard : shards_) shard = std::make_unique<Shard>(meter_, format, hash_);
}

// A lock is mostly held for less time than it takes to fall asleep.
Store::Lock Store::LockSoon(std::mutex& mutex) {
  for (int tries = 0; tries < 200; tries++) {
    if (mutex.try_lock()) return {mutex, std::adopt_lock};
  }
  return Lock(mutex);
}

Store::AllLocked::AllLocked(const Store& store) : store_(store) {
  for (const auto& shard : store_.shards_) shard->mutex.lock();
}

Store::AllLocked::~AllLocked() {
  for (const auto& shard : store_.shards_) shard->mutex.unlock();
}

void Store::AddReader(const std::shared_ptr<SnapshotReader>& reader) {
  const auto is_gone = [](const std::weak_ptr<SnapshotReader>& it) { return it.expired(); };
  readers_.erase(std::remove_if(readers_.begin(), readers_.end(), is_gone), readers_.end());
  readers_.push_back(reader);
}

uint64_t Store::MakeRoom() noexcept {
  // The lock is kept meanwhile, so that no other thread gives up while room is being made.
  const std::lock_guard lock(room_mutex_);
  if (FinishReaders() || Squeeze()) gains_++;
  return gains_;
}

bool Store::FinishReaders() noexcept {
  for (const auto& weak : readers_) {
    if (const auto reader = weak.lock()) reader->Finish();
  }
  const bool had_readers = !readers_.empty();
  readers_.clear();
  return had_readers;
}

bool Store::Squeeze() noexcept {
  bool has_gained = false;
  const size_t used = meter_->used();
  for (const auto& shard : shards_) {
    const Lock lock = Enter(*shard);
    has_gained = shard->table.Squeeze() || has_gained;
    if (meter_->used() < used) break;
  }
  return has_gained;
}

void Store::Close() noexcept {
  const AllLocked locked(*this);
  is_closed_ = true;
  for (const auto& shard : shards_) shard->table.Clear();
}

}  // namespace offheap::table
