#include "collections/table/snapshot.h"

#include <utility>

namespace offheap::table {

Snapshot::Snapshot(const Log& entries, const Log& values,
                   std::shared_ptr<std::atomic<uint32_t>> count)
    : entry_format_(entries.format()),
      value_format_(values.format()),
      values_(values.pages()),
      count_(std::move(count)) {
  entries_.reserve(entries.order().size());
  for (const uint32_t id : entries.order()) entries_.push_back(entries.pages()[id]);
  for (const auto* pages : {&entries_, &values_}) {
    for (const Log::Page& page : *pages) {
      if (page.chunk) page.chunk->readers++;
    }
  }
  ++*count_;
}

Snapshot::~Snapshot() {
  for (Log::Page& page : entries_) Release(page);
  for (Log::Page& page : values_) Release(page);
  --*count_;
}

void Snapshot::Release(Log::Page& page) noexcept {
  if (page.chunk) page.chunk->readers--;
  page.chunk.reset();
}

}  // namespace offheap::table
