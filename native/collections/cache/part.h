#pragma once

#include <atomic>
#include <optional>

#include "collections/cache/entry.h"
#include "collections/cache/index.h"
#include "collections/cache/key.h"

namespace offheap::cache {

// A whole cache for some of the keys, in one range of memory: S3-FIFO over two queues of pages. It
// takes no lock and allocates nothing. Any method may throw Damaged; Reset mends that.
//
// part.cc has the operations, eviction.cc makes room, expiry.cc finds what has expired, and
// shrink.cc gives memory back.
class Part {
 public:
  struct Options {
    MutableBytes memory;
    SeededHash seed;
    Counters* counters;
    // For the part of a file, which has checksums and goes by the wall clock: a word that is set to
    // 0 before any change that must not be left half done. Otherwise null.
    std::atomic<uint64_t>* seal;
  };

  struct Write {
    Bytes value;
    uint64_t ttl_ms;  // 0 for none.
    // Replace only this value, and keep its expiry time.
    std::optional<Bytes> expected;
    bool only_if_absent;
  };

  enum class Outcome : uint8_t { kStored, kNoRoom, kMismatch };

  explicit Part(const Options& options);
  Part(const Part&) = delete;
  Part& operator=(const Part&) = delete;
  ~Part() = default;

  const State& state() const { return state_; }
  Counters& counters() const { return counters_; }
  // Takes up the state that another process left. Returns false if no part could have had it.
  bool Adopt(const State& state);

  // For the part of a file this needs no lock: an outdated state only makes it useless.
  void PrefetchFor(const Key& key) const noexcept;

  // Returns the size of the value, and copies it if it fits in `out`. A hit is counted once the
  // value has been copied.
  std::optional<size_t> Get(const Key& key, MutableBytes out, bool is_counted);
  bool Has(const Key& key) { return static_cast<bool>(Find(key).slot); }
  // After kNoRoom the key has no value.
  Outcome Set(const Key& key, const Write& write);
  bool Delete(const Key& key);
  void Reset();
  // Marks the part of a file as half changed, until it is sealed again.
  void BeginChange();

  // Removes the entries whose tags `is_chosen` returns true for.
  template <typename IsChosen>
  void DeleteTags(const IsChosen& is_chosen) {
    index_.ForEach([&](Slot slot) {
      if (is_chosen(slot.tag())) Remove(EntryAt(slot));
    });
  }

  // Writes the tags from `first` to `last` to `out`, as far as they fit, and returns their size.
  size_t ListTags(uint32_t first, uint32_t last, MutableBytes out) const;
  // The same for the entries with one tag: each is two 32-bit sizes, the key and the value.
  size_t ReadTag(uint32_t tag, MutableBytes out);

  // Removes expired entries: all of them, unless the part is large.
  void Expire();

  // How much of the memory, from its start, may be used now, and how much the part can expect to
  // get. Both begin as all of it. To lower the first, use Shrink.
  void Allow(size_t usable_bytes, size_t expected_bytes);
  // The usable bytes that it takes to add a key and a value of this size with no eviction.
  size_t BytesToAdd(size_t size) const;
  // Evicts, and moves pages, until only the first `usable_bytes` are in use.
  void Shrink(size_t usable_bytes);

 private:
  struct Entry {
    Slot slot;
    uint64_t position;
    Header header;
  };

  // Each queue has two pages that are partly used, the index has one, and a move needs one.
  static constexpr size_t kSparePages = 6;

  uint64_t Now() const;

  uint64_t PositionOf(Slot slot) const { return uint64_t{slot.address()} << address_shift_; }
  uint32_t AddressOf(uint64_t position) const {
    return static_cast<uint32_t>(position >> address_shift_);
  }
  size_t SizeOf(const Header& header) const {
    const size_t mask = (size_t{1} << address_shift_) - 1;
    return (header.size() + header.key_size + header.value_size + mask) & ~mask;
  }
  Queue& QueueOf(const Header& header) {
    return header.has(Header::kInMain) ? state_.main_queue : state_.small_queue;
  }
  Header HeaderAt(uint64_t position) const;
  Entry EntryAt(Slot slot) const { return {slot, PositionOf(slot), HeaderAt(PositionOf(slot))}; }
  uint32_t TagAt(uint64_t position, const Header& header) const;
  uint64_t ValueOf(const Entry& entry) const {
    return pages_.Skip(entry.position, entry.header.size() + entry.header.key_size);
  }
  bool HasExpired(const Header& header) const {
    return header.has(Header::kExpires) && header.expiry <= Now();
  }

  uint32_t ChecksumOf(uint64_t key_hash, Bytes value, uint64_t expiry) const {
    return static_cast<uint32_t>(HashOf(value, seed_, key_hash + expiry));
  }
  bool IsIntact(const Header& header, uint64_t key_hash, Bytes value) const {
    return seal_ == nullptr || header.checksum == ChecksumOf(key_hash, value, header.expiry);
  }

  Entry Find(const Key& key);
  void Add(const Key& key, const Header& header, Bytes value);
  void WriteEntry(uint64_t position, const Header& header, Bytes key, Bytes value);
  void Link(Index::Item item);
  void Remove(const Entry& entry);
  void Retire(uint64_t position, const Header& header);

  size_t used_bytes() const {
    return state_.small_queue.bytes + state_.main_queue.bytes +
           size_t{index_.size()} * sizeof(Bucket);
  }
  size_t dead_bytes() const {
    return state_.small_queue.bytes + state_.main_queue.bytes - state_.small_queue.live_bytes -
           state_.main_queue.live_bytes;
  }
  size_t CapacityOf(size_t usable_bytes) const;
  size_t TightLoad() const;
  void Tidy(size_t size);
  void MakeRoom(size_t size);
  bool TryMerge(size_t max_tenths);
  size_t Compact();
  size_t Evict(bool may_keep);
  Entry Front(Queue& queue);
  size_t Requeue(const Entry& entry, Queue& to, int uses);

  void ExpireSome();
  size_t Sweep(uint32_t bucket_count, uint64_t now, uint64_t* earliest);

  State state_{};
  Pages pages_;
  Index index_;
  Counters& counters_;
  std::atomic<uint64_t>* const seal_;
  const SeededHash seed_;
  const int address_shift_;  // Addresses have 32 bits, so a part over 4 GiB aligns its entries.
  size_t capacity_ = 0;      // The most that used_bytes() may be.
  size_t expected_capacity_ = 0;
  uint32_t writes_until_sweep_ = 0;
};

}  // namespace offheap::cache
