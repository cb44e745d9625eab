// How much of its memory a part uses. The pages in use stay at the start of it, so that the rest
// can go back to the system in one piece, huge pages included.
#include <utility>

#include "collections/cache/part.h"

namespace offheap::cache {

size_t Part::CapacityOf(size_t usable_bytes) const {
  const size_t page_bytes = usable_bytes - std::min(usable_bytes, pages_.table_bytes());
  const size_t count = std::min<size_t>(page_bytes >> pages_.shift(), pages_.count());
  return (count - std::min(count, kSparePages)) << pages_.shift();
}

void Part::Allow(size_t usable_bytes, size_t expected_bytes) {
  capacity_ = CapacityOf(usable_bytes);
  expected_capacity_ = CapacityOf(std::max(usable_bytes, expected_bytes));
}

size_t Part::BytesToAdd(size_t size) const {
  const size_t slack =
      Header::kMaxSize + (size_t{1} << address_shift_) + (Index::kMinBuckets + 1) * sizeof(Bucket);
  return pages_.table_bytes() + ((kSparePages + 1) << pages_.shift()) + used_bytes() + size + slack;
}

void Part::Shrink(size_t usable_bytes) {
  Allow(usable_bytes, usable_bytes);
  if (capacity_ < Index::kMinBuckets * sizeof(Bucket) || state_.count == 0) {
    counters_.evictions += state_.count;
    Reset();
    return;
  }
  MakeRoom(0);
  const auto end = static_cast<uint32_t>((capacity_ >> pages_.shift()) + kSparePages);
  if (state_.fresh_page <= end) return;

  for (uint32_t next = std::exchange(state_.free_list, 0); next != 0;) {
    const uint32_t page = std::exchange(next, pages_.link(next - 1)) - 1;
    if (page < end) pages_.Give(page);
  }
  // A page that has moved leaves its new number in its link.
  const auto move = [&](uint32_t page) {
    if (page < end) return page;
    const uint32_t moved = pages_.Take();
    std::memcpy(pages_.At(pages_.StartOf(moved)), pages_.At(pages_.StartOf(page)),
                pages_.page_size());
    pages_.link(moved) = std::exchange(pages_.link(page), moved);
    return moved;
  };
  const auto follow = [&](uint64_t position) {
    const uint32_t page = pages_.PageOf(position);
    return page < end ? position : pages_.StartOf(pages_.link(page)) + pages_.OffsetOf(position);
  };

  for (uint32_t nth = 0; nth < index_.page_count(); ++nth) {
    pages_.index_page(nth) = move(pages_.index_page(nth));
  }
  for (Queue* queue : {&state_.small_queue, &state_.main_queue}) {
    uint32_t page = move(pages_.PageOf(queue->head));
    for (size_t left = (pages_.OffsetOf(queue->head) + queue->bytes) >> pages_.shift(); left > 0;
         --left) {
      page = pages_.link(page) = move(pages_.link(page));
    }
    queue->head = follow(queue->head);
    queue->tail = follow(queue->tail);
  }
  index_.ForEach([&](Slot slot) { slot.Point(AddressOf(follow(PositionOf(slot)))); });
  state_.fresh_page = end;
}

}  // namespace offheap::cache
