#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "collections/table/table.h"
#include "memory/sharing/group.h"

namespace offheap::table {

// Work on snapshots that any thread can finish, to get their memory back.
class SnapshotReader {
 public:
  virtual ~SnapshotReader() = default;
  virtual void Finish() noexcept = 0;
};

// A map or set: one table, or if threads share it, several that each have a lock.
class Store {
 public:
  struct alignas(64) Shard {
    Shard(const std::shared_ptr<Meter>& meter, Format format, const SeededHash& hash)
        : table(meter, format, hash) {}

    std::mutex mutex;
    Table table;
  };

  using Lock = std::unique_lock<std::mutex>;

  Store(std::shared_ptr<Meter> meter, Format format, bool is_shared);

  const std::shared_ptr<Meter>& meter() const { return meter_; }
  const Format& format() const { return format_; }
  const std::vector<std::unique_ptr<Shard>>& shards() const { return shards_; }

  uint64_t Hash(Bytes key) const { return hash_(key); }
  Shard& ShardFor(uint64_t hash) const {
    return *shards_[hash >> Index::kStoredHashBits & shard_mask_];
  }

  // Hold the result while using the shard's table, or asking `is_closed`.
  Lock Enter(Shard& shard) const { return shard_mask_ == 0 ? Lock() : LockSoon(shard.mutex); }
  bool is_closed() const { return is_closed_; }

  // Calls `visit(table)` for each shard, with all of them locked. False if the store is closed.
  template <typename Visit>
  bool VisitAll(Visit visit) {
    const AllLocked locked(*this);
    if (is_closed_) return false;
    for (const auto& shard : shards_) visit(shard->table);
    return true;
  }

  // As VisitAll, for `visit` to give `reader` its snapshots. Throws std::bad_alloc.
  template <typename Visit>
  bool VisitFor(const std::shared_ptr<SnapshotReader>& reader, Visit visit) {
    const std::lock_guard lock(room_mutex_);
    AddReader(reader);
    return VisitAll(visit);
  }

  // For a change that was refused memory: finishes the saves, or else closes holes. Returns how
  // many calls, by any thread, have gained room so far. Call it with no lock held.
  uint64_t MakeRoom() noexcept;

  // Frees all that no snapshot holds.
  void Close() noexcept;

 private:
  class AllLocked {
   public:
    explicit AllLocked(const Store& store);
    AllLocked(const AllLocked&) = delete;
    AllLocked& operator=(const AllLocked&) = delete;
    ~AllLocked();

   private:
    const Store& store_;
  };

  void AddReader(const std::shared_ptr<SnapshotReader>& reader);
  bool FinishReaders() noexcept;
  bool Squeeze() noexcept;

  static Lock LockSoon(std::mutex& mutex);

  const SeededHash hash_ = SeededHash::Random();
  const size_t shard_mask_;
  const Format format_;
  bool is_closed_ = false;
  std::vector<std::unique_ptr<Shard>> shards_;
  const std::shared_ptr<Meter> meter_;
  // Guards the two below. It is taken before a shard's lock or a reader's, never after.
  std::mutex room_mutex_;
  std::vector<std::weak_ptr<SnapshotReader>> readers_;
  uint64_t gains_ = 0;
};

// Lets other threads find a shared store.
class StoreGroup final : public Group {
 public:
  static constexpr Kind kKind = Kind::kTable;

  StoreGroup(std::string details, uint64_t record_id, std::shared_ptr<Store> store)
      : Group(std::move(details), record_id), store_(std::move(store)) {}

  Kind kind() const override { return kKind; }
  const std::shared_ptr<Store>& store() const { return store_; }

 private:
  void OnClose() noexcept override { store_->Close(); }

  const std::shared_ptr<Store> store_;
};

}  // namespace offheap::table
