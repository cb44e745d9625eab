#include "data/sort/index_sort.h"

#include <mutex>

#include "data/sort/distribute.h"
#include "data/sort/key_words.h"
#include "data/sort/radix.h"

namespace offheap {
namespace {

// Up to this many records are compared directly.
constexpr size_t kMaxForComparison = 3;

// A record can take long, as its text may be compared.
constexpr size_t kCheckpointDistance = 1024;

constexpr size_t kSameText = SIZE_MAX;
// A shorter common prefix than this is left to the words.
constexpr size_t kMinSharedText = 4;

// How many bytes two texts share, up to `limit`; or `limit` if they are the same.
size_t SharedBytes(Bytes a, Bytes b, size_t limit) {
  const size_t size = std::min({limit, a.size, b.size});
  size_t at = 0;
  for (; at + 8 <= size; at += 8) {
    const uint64_t difference = Load<uint64_t>(a.data + at) ^ Load<uint64_t>(b.data + at);
    if (difference != 0) return at + TrailingZeros(difference) / 8;
  }
  const uint64_t difference = LoadShort(a.data + at, size - at) ^ LoadShort(b.data + at, size - at);
  if (difference != 0) return at + TrailingZeros(difference) / 8;
  return a.size == b.size ? limit : size;
}

// Entries whose records agree on the key so far.
struct Group {
  size_t begin = 0;
  size_t count = 0;
};

// Sorts a group by the next bits of the key that differ within it, as many as fit in an entry, and
// then each group that is left tied. Bits that all records share cost no sorting.
class IndexSorter {
 public:
  // Its groups are counted from the index's entry `first`.
  IndexSorter(const Job& job, const Key& key, const RecordIndex& index, size_t first,
              uint64_t* scratch)
      : job_(job),
        key_(key),
        locate_(index.locator()),
        key_mask_(~locate_.offset_mask()),
        entries_(index.entries() + first),
        scratch_(scratch) {}

  // If `is_word_spent`, the group is known to agree on the word at `words`.
  void Sort(Group group, KeyWords words, bool is_word_spent, Crew crew) const {
    // The largest tie is taken by this loop, so that the stack is at most log2(count) calls deep.
    while (group.count > 1) {
      if (is_word_spent && !words.Advance(locate_(entries_[group.begin]))) return;
      job_.Checkpoint();
      if (group.count <= kMaxForComparison) return SortByComparing(group, words.field_index());
      const Slices slices(job_, crew, group.count);
      if (words.IsText()) {
        const size_t shared = SharedText(slices, group, words);
        if (shared == kSameText) {
          if (!words.NextField()) return;
          is_word_spent = false;
          continue;
        }
        words.Skip(shared);
      }
      const uint64_t varying = ReadWords(slices, group, words);
      is_word_spent = true;
      if (varying == 0) continue;
      const int shift = LeadingZeros(varying);
      if (!PackWords(slices, group, shift)) {
        RadixSort(job_, crew, entries_ + group.begin, scratch_ + group.begin, group.count,
                  (varying << shift) & key_mask_);
      }
      is_word_spent = ((varying << shift) & ~key_mask_) == 0;
      if (is_word_spent && words.IsLast()) return;
      group = SortTies(slices, group, words, is_word_spent);
    }
  }

  // Sorts the first `count` entries, which already hold the top bits of the word at `words`.
  void SortBucket(size_t count, const KeyWords& words, bool is_word_spent, Crew crew) const {
    uint64_t varying = 0;
    job_.InSteps(0, count, [&, first = entries_[0]](size_t begin, size_t end) {
      uint64_t bits = 0;
      for (size_t at = begin; at < end; at++) bits |= entries_[at] ^ first;
      varying |= bits;
    });
    RadixSort(job_, crew, entries_, scratch_, count, varying & key_mask_);
    if (is_word_spent && words.IsLast()) return;
    const Group largest = SortTies(Slices(job_, crew, count), {0, count}, words, is_word_spent);
    Sort(largest, words, is_word_spent, crew);
  }

 private:
  // Calls `visit(at, record)` for a range of entries, until it returns false.
  template <typename Visit>
  void ForRecords(size_t begin, size_t end, const Visit& visit) const {
    const RecordLocator locate = locate_;
    const uint64_t* entries = entries_;
    for (size_t at = begin; at < end; at++) {
      if (at % kCheckpointDistance == 0) job_.Checkpoint();
      if (at + kPrefetchDistance < end) PrefetchFar(locate(entries[at + kPrefetchDistance]));
      if (!visit(at, locate(entries[at]))) return;
    }
  }

  // Puts each record's word in the scratch, and returns the bits in which the words differ.
  uint64_t ReadWords(const Slices& slices, Group group, const KeyWords& words) const {
    const uint64_t first = words(locate_(entries_[group.begin]));
    uint64_t varying[Slices::kMaxCount];
    slices.ForEach([&](size_t slice, size_t begin, size_t end) {
      const KeyWords word_of = words;
      uint64_t* scratch = scratch_;
      uint64_t bits = 0;
      ForRecords(group.begin + begin, group.begin + end, [&](size_t at, const uint8_t* record) {
        const uint64_t word = word_of(record);
        scratch[at] = word;
        bits |= word ^ first;
        return true;
      });
      varying[slice] = bits;
    });
    for (size_t slice = 1; slice < slices.count(); slice++) varying[0] |= varying[slice];
    return varying[0];
  }

  // How many more bytes of the text can be skipped, or kSameText.
  size_t SharedText(const Slices& slices, Group group, const KeyWords& words) const {
    const Bytes first = words.Rest(locate_(entries_[group.begin]));
    size_t shared[Slices::kMaxCount];
    slices.ForEach([&](size_t slice, size_t begin, size_t end) {
      size_t least = kSameText;
      ForRecords(group.begin + begin, group.begin + end, [&](size_t /*at*/, const uint8_t* record) {
        least = SharedBytes(first, words.Rest(record), least);
        return least >= kMinSharedText;
      });
      shared[slice] = least >= kMinSharedText ? least : 0;
    });
    return *std::min_element(shared, shared + slices.count());
  }

  // Moves the words into the high bits of the entries. True if that leaves them in order.
  bool PackWords(const Slices& slices, Group group, int shift) const {
    uint64_t* entries = entries_ + group.begin;
    const uint64_t* words = scratch_ + group.begin;
    bool is_sorted[Slices::kMaxCount];
    slices.ForEach([&, shift](size_t slice, size_t begin, size_t end) {
      const uint64_t mask = key_mask_;
      bool is_in_order = true;
      job_.InSteps(begin, end, [&, mask, shift](size_t first, size_t last) {
        for (size_t at = first; at < last; at++) {
          entries[at] = ((words[at] << shift) & mask) | (entries[at] & ~mask);
        }
        const size_t from = first > begin ? first - 1 : first;
        is_in_order = is_in_order && std::is_sorted(entries + from, entries + last);
      });
      is_sorted[slice] = is_in_order;
    });
    for (size_t slice = 1; slice < slices.count() && is_sorted[0]; slice++) {
      const size_t start = slices.Start(slice);
      is_sorted[0] = is_sorted[slice] && entries[start - 1] < entries[start];
    }
    return is_sorted[0];
  }

  // Calls `visit(tie)` for each series of entries with the same key bits.
  template <typename Visit>
  void ForTies(size_t begin, size_t end, const Visit& visit) const {
    const uint64_t* entries = entries_;
    const uint64_t mask = key_mask_;
    const auto ties_with_last = [&](size_t at) {
      return ((entries[at - 1] ^ entries[at]) & mask) == 0;
    };
    size_t fetched = begin + 1;
    for (size_t at = begin + 1; at < end; at++) {
      if (at % kCheckpointDistance == 0) job_.Checkpoint();
      if (!ties_with_last(at)) continue;
      const size_t first = at - 1;
      for (at++; at < end && ties_with_last(at); at++) {
        if (at % kCheckpointDistance == 0) job_.Checkpoint();
      }
      // Most ties are too small to hide the wait for their own records.
      const size_t horizon = std::min(end, at + kPrefetchDistance);
      for (fetched = std::max(fetched, at + 1); fetched < horizon; fetched++) {
        if (!ties_with_last(fetched)) continue;
        Prefetch(locate_(entries[fetched - 1]));
        Prefetch(locate_(entries[fetched]));
      }
      visit(Group{first, at - first});
    }
  }

  // Returns a large tie that it has left unsorted, or an empty group.
  Group SortTies(const Slices& slices, Group group, const KeyWords& words,
                 bool is_word_spent) const {
    return slices.count() == 1 ? SortAllButLargestTie(group, words, is_word_spent)
                               : ShareOutTies(slices, group, words, is_word_spent);
  }

  Group SortAllButLargestTie(Group group, const KeyWords& words, bool is_word_spent) const {
    Group largest;
    ForTies(group.begin, group.begin + group.count, [&](Group tie) {
      if (tie.count > group.count / 2) {
        largest = tie;
      } else {
        Sort(tie, words, is_word_spent, Crew::kThisThread);
      }
    });
    return largest;
  }

  // As SortAllButLargestTie: small ties go to one thread each, and large ones to all in turn.
  Group ShareOutTies(const Slices& slices, Group group, const KeyWords& words,
                     bool is_word_spent) const {
    const uint64_t* end = entries_ + group.begin + group.count;
    std::vector<size_t> starts{group.begin};
    for (size_t slice = 1; slice <= slices.count(); slice++) {
      const uint64_t* last = entries_ + group.begin + slices.Start(slice) - 1;
      starts.push_back(
          static_cast<size_t>(std::upper_bound(last, end, *last | ~key_mask_) - entries_));
    }
    std::vector<Group> large_ties;
    std::mutex mutex;
    job_.ParallelFor(slices.count(), [&](size_t slice) {
      ForTies(starts[slice], starts[slice + 1], [&](Group tie) {
        if (!slices.IsTooLargeForOne(tie.count)) {
          return Sort(tie, words, is_word_spent, Crew::kThisThread);
        }
        const std::lock_guard<std::mutex> lock(mutex);
        large_ties.push_back(tie);
      });
    });
    Group largest;
    for (Group tie : large_ties) {
      if (tie.count > largest.count) std::swap(tie, largest);
      Sort(tie, words, is_word_spent, Crew::kAllThreads);
    }
    return largest;
  }

  void SortByComparing(Group group, size_t first_field) const {
    uint64_t* entries = entries_ + group.begin;
    for (size_t next = 1; next < group.count; next++) {
      for (size_t at = next; at > 0; at--) {
        if (key_.Compare(locate_(entries[at - 1]), locate_(entries[at]), first_field) <= 0) break;
        std::swap(entries[at - 1], entries[at]);
      }
    }
  }

  const Job& job_;
  const Key& key_;
  const RecordLocator locate_;
  const uint64_t key_mask_;
  uint64_t* const entries_;
  uint64_t* const scratch_;
};

// Small buckets use the same few parts of the scratch again and again. Those stay in the cache, and
// the system need not supply pages for the rest.
void SortBuckets(const Job& job, const Key& key, const RecordIndex& index, uint64_t* scratch,
                 const Distribution& distribution) {
  const Buckets& buckets = distribution.buckets;
  const KeyWords words(key);
  const Slices slices(job, Crew::kAllThreads, index.count());
  const auto sort_bucket = [&](size_t bucket, Crew crew, uint64_t* room) {
    const size_t size = buckets.SizeOf(bucket);
    if (size < 2 || slices.IsTooLargeForOne(size) != (crew == Crew::kAllThreads)) return;
    job.Checkpoint();
    IndexSorter(job, key, index, buckets.Start(bucket), room)
        .SortBucket(size, words, distribution.is_word_spent, crew);
  };
  std::mutex mutex;
  std::vector<uint64_t*> free_rooms;
  free_rooms.reserve(slices.count());
  for (size_t slice = 0; slice < slices.count(); slice++) {
    free_rooms.push_back(scratch + slices.Start(slice));
  }
  // One bucket is one part, so that a thread can soon leave for another job.
  const auto sort_in_free_room = [&](size_t bucket) {
    std::unique_lock lock(mutex);
    uint64_t* room = free_rooms.back();
    free_rooms.pop_back();
    lock.unlock();
    sort_bucket(bucket, Crew::kThisThread, room);
    lock.lock();
    free_rooms.push_back(room);
  };
  job.ParallelFor(buckets.count(), sort_in_free_room, slices.count());
  for (size_t bucket = 0; bucket < buckets.count(); bucket++) {
    sort_bucket(bucket, Crew::kAllThreads, scratch);
  }
}

}  // namespace

void SortIndex(const Job& job, const Key& key, RecordIndex& index, MutableBytes scratch) {
  uint64_t* const room = WordsIn(scratch, index.count());
  const KeyWords words(key);
  if (const std::optional<Distribution> distribution = Distribute(job, words, index)) {
    return SortBuckets(job, key, index, room, *distribution);
  }
  index.Fill(job);
  IndexSorter(job, key, index, 0, room).Sort({0, index.count()}, words, false, Crew::kAllThreads);
}

}  // namespace offheap
