#include "collections/table/chunk.h"

#include <cstdlib>
#include <new>
#include <utility>

#include "memory/usage.h"
#include "tracking/registry.h"

namespace offheap::table {
namespace {

// About what this object and a table's description of it take.
constexpr size_t kBookkeepingSize = 256;

// A region may span more addresses than this, but pages that are never touched cost nothing.
size_t UsableSize(size_t size) {
  const size_t page = os::PageSize();
  return size < page ? size : (size + page - 1) / page * page;
}

}  // namespace

void Meter::Take(size_t size, bool is_forced) {
  size_t used = used_;
  do {
    if (!is_forced && used + size > allowed_) throw OverLimit{used + size};
  } while (!used_.compare_exchange_weak(used, used + size));
  Usage::Get().AddHeld(static_cast<int64_t>(size));
  if (record_id_ != 0) Registry::Get().Resize(record_id_, static_cast<double>(size));
}

void Meter::Give(size_t size) noexcept {
  used_ -= size;
  Usage::Get().AddHeld(-static_cast<int64_t>(size));
  if (record_id_ != 0) Registry::Get().Resize(record_id_, -static_cast<double>(size));
}

Chunk::Chunk(std::shared_ptr<Meter> meter, size_t size, Need need)
    : meter_(std::move(meter)), size_(UsableSize(size)) {
  meter_->Take(size_ + kBookkeepingSize, need == Need::kForced);
  try {
    void* data = size_ < os::PageSize() ? std::calloc(1, size_) : region_.emplace(size_).data();
    if (data == nullptr) throw std::bad_alloc();
    data_ = static_cast<uint8_t*>(data);
  } catch (...) {
    meter_->Give(size_ + kBookkeepingSize);
    throw;
  }
}

Chunk::~Chunk() {
  if (!region_) std::free(data_);
  region_.reset();
  meter_->Give(size_ + kBookkeepingSize);
}

}  // namespace offheap::table
