#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "collections/table/log.h"

namespace offheap::table {

// The entries of a table as they were at one moment. It shares the table's pages, which the table
// copies before it writes to them. It may be read, and destroyed, on any thread.
class Snapshot {
 public:
  // `count` is above 0 for as long as this exists.
  Snapshot(const Log& entries, const Log& values, std::shared_ptr<std::atomic<uint32_t>> count);
  Snapshot(const Snapshot&) = delete;
  Snapshot& operator=(const Snapshot&) = delete;
  ~Snapshot();

  // Calls `visit(key, value)` for the entries of the next page, and lets go of it. False at the
  // end.
  template <typename Visit>
  bool ReadPage(Visit visit) {
    if (next_ == entries_.size()) return false;
    Log::Page& page = entries_[next_++];
    const uint8_t* end = page.data + page.used;
    for (uint8_t* at = page.data + page.begin; (at = SkipFree(at, end)) < end;) {
      const Entry entry = entry_format_.Parse(at);
      at = entry.end;
      if (!entry.is_dead()) visit(entry.key(), entry.is_far() ? FarValue(entry) : entry.value());
    }
    Release(page);
    return true;
  }

 private:
  Bytes FarValue(const Entry& entry) const {
    const Location location = LoadLocation(entry.value_data());
    return value_format_.Parse(values_[PageOf(location)].data + OffsetOf(location)).value();
  }

  static void Release(Log::Page& page) noexcept;

  const Format entry_format_;
  const Format value_format_;
  std::vector<Log::Page> entries_;  // In order.
  std::vector<Log::Page> values_;   // By id.
  size_t next_ = 0;
  const std::shared_ptr<std::atomic<uint32_t>> count_;
};

}  // namespace offheap::table
