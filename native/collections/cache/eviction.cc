// How a part makes room: it tightens its index, drops dead bytes, and only then evicts.
#include "collections/cache/part.h"

namespace offheap::cache {
namespace {

// Items for each bucket of seven slots, in tenths. The index is loose, and so fast, while memory is
// plentiful, and tight once its bytes are wanted for entries.
constexpr size_t kSparseLoad = 20;
constexpr size_t kLooseLoad = 45;
constexpr size_t kTightLoad = 59;
constexpr size_t kTightestLoad = 65;
constexpr size_t kLoadSlack = 1;

// Work is counted in bytes moved, plus this much for each entry.
constexpr size_t kEntryWork = 128;
// One write does at most about this much work, and this much for each byte that it needs, to keep
// other entries. That bounds its pause when a long run of them is at the front of a queue.
constexpr size_t kMaxWork = size_t{4} << 20;
constexpr size_t kWorkPerByte = 16;

}  // namespace

// The last tenths are slow to fill, which pays only if entries are so small that the index is
// large.
size_t Part::TightLoad() const {
  return size_t{index_.size()} * sizeof(Bucket) > used_bytes() / 8 ? kTightestLoad : kTightLoad;
}

// Prepares for an entry of `size` bytes.
void Part::Tidy(size_t size) {
  const auto free_bytes = [&] { return expected_capacity_ - used_bytes(); };
  // Compacting before memory runs out spreads the work, and keeps a cache with few entries small.
  for (size_t work = 0; work < kWorkPerByte * (size + kEntryWork);) {
    const size_t dead = dead_bytes();
    const bool is_mostly_dead = dead > used_bytes() / 2 + 4 * pages_.page_size();
    if (!is_mostly_dead && (dead <= capacity_ / 8 || dead <= 4 * free_bytes())) break;
    work += Compact();
  }

  const size_t max_load =
      free_bytes() > expected_capacity_ / 8 ? kLooseLoad : TightLoad() + kLoadSlack;
  MakeRoom(size + sizeof(Bucket));
  if (state_.count * 10 >= index_.size() * max_load) {
    index_.Split();
  } else {
    TryMerge(kSparseLoad);
  }
}

// Frees bytes until `size` more fit. An index of the least size and `size` must fit together.
void Part::MakeRoom(size_t size) {
  const size_t excess = std::max(used_bytes(), capacity_) - capacity_;
  size_t work = 0;
  while (used_bytes() + size > capacity_) {
    if (TryMerge(TightLoad())) continue;
    const bool may_keep = work < kMaxWork + kWorkPerByte * (size + excess);
    work += may_keep && dead_bytes() > capacity_ / 8 ? Compact() : Evict(may_keep);
  }
}

bool Part::TryMerge(size_t max_tenths) {
  if (index_.size() <= Index::kMinBuckets ||
      state_.count * 10 >= (index_.size() - 1) * max_tenths) {
    return false;
  }
  const Bucket removed = index_.Merge();
  for (int nth = 0; nth < Bucket::kSlots; ++nth) {
    if (removed.tags[nth] != 0) Link({removed.tags[nth], removed.addresses[nth]});
  }
  return true;
}

// The oldest entry of a queue. If it is dead or has expired, it is dropped, and has no slot.
Part::Entry Part::Front(Queue& queue) {
  Entry entry{{}, queue.head, HeaderAt(queue.head)};
  Require(&QueueOf(entry.header) == &queue);
  if (!entry.header.has(Header::kDead)) {
    const uint32_t address = AddressOf(entry.position);
    entry.slot = index_.Find(TagAt(entry.position, entry.header),
                             [&](Slot slot) { return slot.address() == address; });
    Require(static_cast<bool>(entry.slot));
    if (!HasExpired(entry.header)) return entry;
    Remove(entry);
    ++counters_.expirations;
  }
  pages_.Consume(queue, SizeOf(entry.header));
  return {};
}

// Moves an entry from the front of its queue to the end of `to`. Returns the work done.
size_t Part::Requeue(const Entry& entry, Queue& to, int uses) {
  Queue& from = QueueOf(entry.header);
  const size_t size = SizeOf(entry.header);
  Require(from.live_bytes >= size);
  const int kept = entry.header.flags & ~(Header::kUses | Header::kInMain);
  *pages_.At(entry.position) =
      static_cast<uint8_t>(kept | uses | (&to == &state_.main_queue ? Header::kInMain : 0));
  entry.slot.Point(AddressOf(to.tail));
  pages_.Transfer(from, to, size);
  from.live_bytes -= size;
  to.live_bytes += size;
  return size + kEntryWork;
}

// One step towards the dead bytes of the queue that has the larger share of them.
size_t Part::Compact() {
  const auto dead_share = [](const Queue& queue) {
    return static_cast<double>(queue.bytes - queue.live_bytes) /
           static_cast<double>(queue.bytes + 1);
  };
  Queue& queue = dead_share(state_.small_queue) > dead_share(state_.main_queue) ? state_.small_queue
                                                                                : state_.main_queue;
  const Entry entry = Front(queue);
  return entry.slot ? Requeue(entry, queue, entry.header.flags & Header::kUses) : kEntryWork / 8;
}

// One step of S3-FIFO. Returns the work done to keep an entry.
size_t Part::Evict(bool may_keep) {
  // The front entry does not count towards the small queue's tenth, so that a large one, too, stays
  // long enough to be used.
  const Queue& newest = state_.small_queue;
  const bool is_small = state_.main_queue.bytes == 0 ||
                        (newest.bytes > capacity_ / 10 &&
                         newest.bytes > capacity_ / 10 + SizeOf(HeaderAt(newest.head)));
  Queue& queue = is_small ? state_.small_queue : state_.main_queue;
  const Entry entry = Front(queue);
  if (!entry.slot) return 0;

  const int uses = entry.header.flags & Header::kUses;
  if (uses > 0 && may_keep) return Requeue(entry, state_.main_queue, is_small ? 0 : uses - 1);
  if (is_small) index_.AddGhost(entry.slot.tag());
  Remove(entry);
  pages_.Consume(queue, SizeOf(entry.header));
  ++counters_.evictions;

  // The next write will probably evict the next entry.
  if (queue.bytes > 0) {
    const Header next = HeaderAt(queue.head);
    if (next.key_size <= Key::kPieceSize) index_.PrefetchFor(TagAt(queue.head, next));
  }
  return 0;
}

}  // namespace offheap::cache
