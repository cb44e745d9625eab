// The part of Log that closes holes.
#include "collections/table/log.h"

namespace offheap::table {

void Log::Sweep(Mover& mover) noexcept {
  if (!is_sweeping_) {
    is_sweeping_ = true;
    swept_sequence_ = 0;
    credit_ = 0;
  }
  const size_t place = PlaceAfter(swept_sequence_);
  next_cost_ = place < order_.size() ? pages_[order_[place]].live : 0;
  if (credit_ < next_cost_) return;
  credit_ -= next_cost_;
  next_cost_ = 0;
  is_sweeping_ = Step(mover, 8);
}

bool Log::Squeeze(Mover& mover) noexcept {
  // Moving a large log for every few bytes would be worse than refusing them.
  const bool is_small = live_bytes_ < kMaxPageSize / 2;
  if (dead_bytes() == 0 || (!is_small && dead_bytes() < live_bytes_ / 32)) return false;
  const size_t used_bytes = used_bytes_;
  const size_t page_count = order_.size();
  for (int laps = 0; laps < 2 && order_.size() == page_count;) {
    if (!is_sweeping_) swept_sequence_ = 0;
    is_sweeping_ = Step(mover, is_small ? SIZE_MAX : 64);
    if (!is_sweeping_) laps += used_bytes_ < used_bytes ? 2 : 1;
  }
  return used_bytes_ < used_bytes || order_.size() < page_count;
}

bool Log::Step(Mover& mover, size_t min_gain) noexcept {
  const size_t place = PlaceAfter(swept_sequence_);
  if (place == order_.size()) return false;
  const bool is_last = place + 1 == order_.size();
  const Page& page = pages_[order_[place]];
  swept_sequence_ = page.last_sequence;
  const size_t gain = page.used - page.live + (place > 0 ? pages_[order_[place - 1]].room() : 0);
  if (gain > page.used / min_gain) Compact(place, mover);
  if (is_last) ShrinkTail();
  return !is_last;
}

// Moves a page's live entries to the end of the page before it while they fit, and the rest to its
// own start. A tag can grow only by less than the entries that were dropped before it.
void Log::Compact(size_t place, Mover& mover) noexcept {
  const uint32_t id = order_[place];
  Page& page = pages_[id];
  const uint8_t* const end = page.data + page.used;
  uint8_t* at = page.data + page.begin;
  uint64_t sequence = page.base_sequence;
  used_bytes_ -= page.used;
  live_bytes_ -= page.live;
  page.begin = page.used = page.live = 0;
  stamp_++;

  uint32_t target_id = order_[place > 0 ? place - 1 : place];
  while ((at = SkipFree(at, end)) < end) {
    const Entry entry = format_.Parse(at);
    at = entry.end;
    sequence += entry.gap();
    if (entry.is_dead()) continue;

    const size_t body_size = entry.end - entry.body;
    const auto tag_in = [&](const Page& target) {
      return (sequence - target.last_sequence) << Entry::kFlagBits | (entry.tag & Entry::kFar);
    };
    if (target_id != id &&
        VarintSize(tag_in(pages_[target_id])) + body_size > pages_[target_id].room()) {
      target_id = id;
    }
    Page& target = pages_[target_id];
    if (target.used == 0) target.base_sequence = target.last_sequence = sequence - 1;
    uint8_t* const start = target.data + target.used;
    uint8_t* const body = WriteVarint(start, tag_in(target));
    if (body != entry.body) std::memmove(body, entry.body, body_size);

    const Location from = LocationOf(id, entry.start - page.data);
    const Location to = LocationOf(target_id, target.used);
    const auto span = static_cast<uint32_t>(body + body_size - start);
    target.used += span;
    target.live += span;
    target.last_sequence = sequence;
    used_bytes_ += span;
    live_bytes_ += span;
    if (from != to) mover.Moved(from, to);
  }
  mover.Flush();
  if (page.used == 0) FreePage(id);
}

}  // namespace offheap::table
