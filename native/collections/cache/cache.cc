#include "collections/cache/cache.h"

namespace offheap::cache {
namespace {

Status YesIf(bool condition) { return condition ? Status::kYes : Status::kNo; }

Status StatusOf(Part::Outcome outcome) {
  return outcome == Part::Outcome::kNoRoom ? Status::kNoRoom
                                           : YesIf(outcome == Part::Outcome::kStored);
}

}  // namespace

size_t Cache::Approach(const Key& key) const {
  const size_t nth = key.PartAmong(part_count());
  if (is_file() && !is_closed()) parts_[nth]->PrefetchFor(key);
  return nth;
}

Status Cache::Get(Bytes bytes, MutableBytes out, bool is_counted, size_t* size) {
  const Key key = Key::Of(bytes, seed_);
  return Use(Approach(key), [&](Part& part) {
    const std::optional<size_t> found = part.Get(key, out, is_counted);
    *size = found.value_or(0);
    return *size > out.size ? Status::kReplyTooLarge : YesIf(found.has_value());
  });
}

Status Cache::Has(Bytes bytes) {
  const Key key = Key::Of(bytes, seed_);
  return Use(Approach(key), [&](Part& part) { return YesIf(part.Has(key)); });
}

Status Cache::Set(Bytes bytes, const Part::Write& write, size_t* wanted) {
  const Key key = Key::Of(bytes, seed_);
  const size_t nth = Approach(key);
  const size_t size = bytes.size + write.value.size;
  const bool is_conditional = write.expected || write.only_if_absent;
  const Status status = Use(nth, [&](Part& part) {
    if (size > max_entry_size_) {
      if (!is_conditional) part.Delete(key);
      return Status::kNoRoom;
    }
    const size_t lacking = Grow(nth, size);
    if (lacking == 0 || wanted == nullptr) return StatusOf(part.Set(key, write));
    *wanted = lacking;
    return Status::kNeedsRoom;
  });
  if (status == Status::kStalled && !is_conditional) Doom(nth, key.tag());
  return status;
}

Status Cache::Delete(Bytes bytes) {
  const Key key = Key::Of(bytes, seed_);
  const size_t nth = Approach(key);
  const Status status = Use(nth, [&](Part& part) { return YesIf(part.Delete(key)); });
  if (status == Status::kStalled) Doom(nth, key.tag());
  return status;
}

Status Cache::Clear(size_t nth) {
  const Status status = Use(nth, [&](Part& part) {
    part.Reset();
    OnEmptied(nth);
    return Status::kYes;
  });
  if (status == Status::kStalled) Doom(nth, std::nullopt);
  return status;
}

Status Cache::AddTotals(size_t nth, Totals* totals) {
  return Use(nth, [&](Part& part) {
    part.Expire();
    totals->count += part.state().count;
    totals->entry_bytes += part.state().small_queue.live_bytes + part.state().main_queue.live_bytes;
    const Counters& counters = part.counters();
    totals->counters.hits += counters.hits;
    totals->counters.misses += counters.misses;
    totals->counters.evictions += counters.evictions;
    totals->counters.expirations += counters.expirations;
    totals->counters.resets += counters.resets;
    return Status::kYes;
  });
}

void Cache::AskForRoom() {
  const std::lock_guard lock(mutex_);
  NotifyAll();
}

}  // namespace offheap::cache
