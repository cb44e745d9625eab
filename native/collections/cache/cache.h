#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "collections/cache/part.h"
#include "memory/sharing/group.h"

namespace offheap::cache {

// lib/collections/cache/native.ts has the same numbers, and says what they mean.
enum class Status : uint8_t {
  kNo,
  kYes,
  kReplyTooLarge,
  kNeedsRoom,
  kNoRoom,
  kStalled,
  kStale,
  kClosed
};

// Sends each key to one of a few parts, and runs operations on a part while it is locked. A
// subclass supplies the memory and the locks.
class Cache : public Group {
 public:
  static constexpr Kind kKind = Kind::kCache;
  // Each part must hold the largest entry, which is a seventh of the limit.
  static constexpr size_t kMaxParts = 6;

  struct Totals {
    uint64_t count = 0;
    uint64_t entry_bytes = 0;
    Counters counters{};
  };

  Kind kind() const final { return kKind; }
  size_t part_count() const { return parts_.size(); }
  virtual bool is_file() const = 0;
  virtual size_t byte_size() const = 0;

  // Sets `size` to that of the value, also if it does not fit in `out`.
  Status Get(Bytes key, MutableBytes out, bool is_counted, size_t* size);
  Status Has(Bytes key);
  // With `wanted`, it returns kNeedsRoom and sets that, instead of evicting below the limit.
  Status Set(Bytes key, const Part::Write& write, size_t* wanted);
  Status Delete(Bytes key);
  Status Clear(size_t nth);
  Status AddTotals(size_t nth, Totals* totals);

  // Returns what `work(part)` does, or why the part cannot be used. A damaged part is emptied.
  template <typename Work>
  Status Use(size_t nth, const Work& work) {
    Part& part = *parts_.at(nth);
    Status status = Lock(nth);
    if (status != Status::kYes) return status;
    status = Status::kNo;
    for (int tries = 0; tries < 2; ++tries) {
      try {
        status = work(part);
        break;
      } catch (const Damaged&) {
        part.Reset();
        ++part.counters().resets;
      }
    }
    return Unlock(nth) ? status : Status::kStale;
  }

  // Tells the other threads that this one would like the cache to grow.
  void AskForRoom();

 protected:
  Cache(std::string details, uint64_t record_id, size_t byte_limit, const SeededHash& seed)
      : Group(std::move(details), record_id), seed_(seed), max_entry_size_(byte_limit / 7) {}

  // Returns kYes if the caller now holds the part.
  virtual Status Lock(size_t nth) noexcept = 0;
  // Returns false if the work that was done under the lock is void.
  virtual bool Unlock(size_t nth) noexcept = 0;

  // With the part locked: finds memory for an entry, if it may. Returns the bytes that it lacks.
  virtual size_t Grow(size_t /*nth*/, size_t /*entry_size*/) noexcept { return 0; }
  // With the part locked and empty.
  virtual void OnEmptied(size_t /*nth*/) noexcept {}
  // After kStalled: sees to it that nobody will read the key with this tag, or any key.
  virtual void Doom(size_t /*nth*/, std::optional<uint32_t> /*tag*/) noexcept {}

  const SeededHash seed_;
  std::vector<std::unique_ptr<Part>> parts_;

 private:
  // Returns the number of the key's part, and starts to fetch its buckets where that is safe.
  size_t Approach(const Key& key) const;

  const size_t max_entry_size_;
};

}  // namespace offheap::cache
