#include "collections/table/log.h"

#include <new>

namespace offheap::table {
namespace {

template <typename T>
void ReserveAtLeast(std::vector<T>& list, size_t count) {
  if (list.capacity() < count) list.reserve(2 * count);
}

}  // namespace

// An eighth of what there is, so that the last page wastes little, and a large log is on huge
// pages.
size_t Log::StandardPageSize() const {
  return size_t{1} << (BitWidth(std::clamp(live_bytes_ / 8, kMinPageSize, kMaxPageSize)) - 1);
}

size_t Log::PlaceAfter(uint64_t sequence) const {
  const auto is_before = [&](uint32_t id) { return pages_[id].last_sequence <= sequence; };
  return std::partition_point(order_.begin(), order_.end(), is_before) - order_.begin();
}

Log::Room Log::PreparePage(size_t entry_size, bool is_solo) {
  const size_t count = std::max<size_t>(pages_.size(), 1) + 1;
  if (free_ids_.empty() && count > max_pages_) throw std::bad_alloc();
  ReserveAtLeast(pages_, count);
  ReserveAtLeast(order_, count);
  ReserveAtLeast(free_ids_, count);
  size_t size = StandardPageSize();
  if (is_solo || entry_size > size) {
    size = entry_size;
  } else if (entry_size > size / 8) {
    size -= size % entry_size;
  }
  return {Chunk::Allocate(meter_, size), is_solo};
}

Location Log::Append(Room room, Bytes key, size_t value_size, uint8_t flags,
                     uint8_t** value) noexcept {
  uint32_t id = 0;
  if (!room.chunk) {
    id = order_.back();
  } else {
    if (free_ids_.empty()) {
      pages_.resize(std::max<size_t>(pages_.size(), 1) + 1);  // No page has the id 0.
      free_ids_.push_back(static_cast<uint32_t>(pages_.size() - 1));
    }
    id = free_ids_.back();
    free_ids_.pop_back();
    uint8_t* data = room.chunk->data();
    pages_[id] = {data, std::move(room.chunk), 0, 0, 0, room.is_solo, sequence_, sequence_};
    if (!room.is_solo) order_.push_back(id);
  }

  Page& page = pages_[id];
  const Location location = LocationOf(id, page.used);
  uint8_t* const start = page.data + page.used;
  uint8_t* at = WriteVarint(start, NextTag(page) | flags);
  if (format_.key_size == Format::kVariable) at = WriteVarint(at, key.size);
  if (format_.value_size == Format::kVariable) at = WriteVarint(at, value_size);
  CopyItem(at, key);
  *value = at + key.size;

  const auto span = static_cast<uint32_t>(*value + format_.RoomFor(value_size) - start);
  page.used += span;
  page.live += span;
  if (page.is_solo) return location;
  page.last_sequence = ++sequence_;
  used_bytes_ += span;
  live_bytes_ += span;
  return location;
}

void Log::Reallocate(Page& page, size_t size, Chunk::Need need) {
  std::shared_ptr<Chunk> chunk = Chunk::Allocate(meter_, size, need);
  std::memcpy(chunk->data(), page.data, page.used);
  page.data = chunk->data();
  page.chunk = std::move(chunk);
}

void Log::MakeWritable(Location location) {
  Page& page = pages_[PageOf(location)];
  if (page.chunk->readers != 0) Reallocate(page, page.chunk->size(), Chunk::Need::kLimited);
}

void Log::MakeRemovable(Location location) {
  if (pages_[PageOf(location)].live > At(location).span()) MakeWritable(location);
}

bool Log::CanResize(Location location, size_t value_size) const {
  const Page& page = pages_[PageOf(location)];
  const Entry entry = At(location);
  if (value_size == entry.value_size) return true;
  if (page.is_solo) return false;
  if (VarintSize(value_size) > static_cast<size_t>(entry.key_data - entry.value_size_field)) {
    return false;
  }
  const size_t room = format_.RoomFor(value_size);
  if (room > static_cast<size_t>(page.data + page.used - entry.value_data())) return false;
  const uint8_t* end = entry.value_data() + room;
  return SkipFree(entry.end, end) >= end;
}

uint8_t* Log::Resize(Location location, size_t value_size, uint8_t flags) noexcept {
  const Entry entry = At(location);
  *entry.start = static_cast<uint8_t>((*entry.start & ~Entry::kFar) | flags);
  if (value_size == entry.value_size) return entry.value_data();

  WriteVarint(entry.value_size_field, value_size, entry.key_data - entry.value_size_field);
  uint8_t* end = entry.value_data() + format_.RoomFor(value_size);
  if (end < entry.end) {
    std::memset(end, 0, entry.end - end);
    credit_ += kCreditPerByte * (entry.end - end);
  }
  const auto span = static_cast<uint32_t>(end - entry.start);
  Page& page = pages_[PageOf(location)];
  page.live = page.live - entry.span() + span;
  live_bytes_ = live_bytes_ - entry.span() + span;
  return entry.value_data();
}

void Log::Remove(Location location) noexcept {
  Page& page = pages_[PageOf(location)];
  const uint32_t span = At(location).span();
  page.live -= span;
  if (!page.is_solo) {
    live_bytes_ -= span;
    credit_ += kCreditPerByte * std::min<size_t>(span, kMaxPageSize / 64);
  }
  if (page.live == 0) {
    FreePage(PageOf(location));
    ShrinkTail();
    return;
  }
  *AddressOf(location) |= Entry::kDead;
  if (OffsetOf(location) != page.begin) return;
  // A queue removes its oldest entry and looks for the next, which must not mean a longer walk.
  for (Entry entry = At(location); entry.is_dead();) {
    page.base_sequence += entry.gap();
    entry = format_.Parse(SkipFree(entry.end, page.data + page.used));
    page.begin = static_cast<uint32_t>(entry.start - page.data);
  }
}

void Log::FreePage(uint32_t id) noexcept {
  Page& page = pages_[id];
  if (!page.is_solo) {
    order_.erase(std::find(order_.begin(), order_.end(), id));
    used_bytes_ -= page.used;
    stamp_++;
  }
  page = {};
  free_ids_.push_back(id);
}

void Log::ShrinkTail() noexcept {
  if (order_.empty()) return;
  Page& tail = pages_[order_.back()];
  const size_t size = std::max<size_t>(tail.used, StandardPageSize());
  if (tail.chunk->size() < 4 * size || tail.chunk->readers != 0) return;
  try {
    Reallocate(tail, size, Chunk::Need::kForced);
  } catch (...) {
    return;  // The larger page still works.
  }
}

void Log::Clear() noexcept {
  pages_ = std::vector<Page>();
  order_ = std::vector<uint32_t>();
  free_ids_ = std::vector<uint32_t>();
  used_bytes_ = live_bytes_ = 0;
  is_sweeping_ = false;
  stamp_++;
}

std::optional<Entry> Log::Next(Position* position) const {
  uint64_t passed = position->sequence;
  if (position->stamp == stamp_) {
    const uint32_t id = PageOf(position->location);
    if (auto entry = Scan(id, At(position->location).end, passed, position)) return entry;
    passed = pages_[id].last_sequence;
  }
  for (size_t place = PlaceAfter(passed); place < order_.size(); place++) {
    const uint32_t id = order_[place];
    const Page& page = pages_[id];
    if (auto entry = Scan(id, page.data + page.begin, page.base_sequence, position)) return entry;
  }
  return std::nullopt;
}

// `sequence` is that of the entry before `at`.
std::optional<Entry> Log::Scan(uint32_t id, uint8_t* at, uint64_t sequence,
                               Position* position) const {
  const Page& page = pages_[id];
  const uint8_t* end = page.data + page.used;
  while ((at = SkipFree(at, end)) < end) {
    const Entry entry = format_.Parse(at);
    sequence += entry.gap();
    if (!entry.is_dead() && sequence > position->sequence) {
      *position = {sequence, LocationOf(id, at - page.data), stamp_};
      return entry;
    }
    at = entry.end;
  }
  return std::nullopt;
}

}  // namespace offheap::table
