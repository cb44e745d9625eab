#pragma once

#include <cstdint>
#include <exception>

// The bookkeeping of one part of a cache. These structs are stored in cache files as they are; see
// docs/cache-format.md.
namespace offheap::cache {

// Entries in the order of their arrival, packed into a chain of pages.
struct Queue {
  uint64_t head;  // The position of the oldest entry.
  uint64_t tail;  // The position at which the next entry will start.
  uint64_t bytes;
  uint64_t live_bytes;  // Without the entries that were deleted or replaced.
};

// All zeros is an empty part that has no pages yet.
struct State {
  Queue small_queue;  // New entries, which leave soon unless they are used again.
  Queue main_queue;
  uint64_t count;
  uint64_t expiring_count;
  uint64_t earliest_expiry;  // No entry expires before this.
  uint32_t bucket_count;
  uint32_t sweep_bucket;  // Where the search for expired entries goes on.
  uint32_t fresh_page;    // No page from this one on is in use or on the free list.
  uint32_t free_list;     // The first free page plus 1, or 0.
};
static_assert(sizeof(State) == 104);

struct Counters {
  uint64_t hits;
  uint64_t misses;
  uint64_t evictions;
  uint64_t expirations;
  uint64_t resets;
};

// Thrown when a part contradicts itself, which only the part of a file can.
struct Damaged : std::exception {
  const char* what() const noexcept override { return "the cache is damaged"; }
};

inline void Require(bool is_sound) {
  if (!is_sound) throw Damaged();
}

// Reads a word exactly once, so that a check still holds if another process changes the file.
inline uint32_t ReadOnce(const uint32_t& word) {
  return *static_cast<const volatile uint32_t*>(&word);
}

}  // namespace offheap::cache
