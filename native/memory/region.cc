#include "memory/region.h"

#include <cstdlib>
#include <cstring>
#include <new>

#include "memory/page_heap.h"
#include "memory/usage.h"

namespace offheap {

Region::Region(size_t size) {
  const size_t page = os::PageSize();
  if (size < page) {
    kind_ = Kind::kCalloc;
    size_ = size;
    data_ = static_cast<std::byte*>(std::calloc(1, size));
    if (data_ == nullptr) throw std::bad_alloc();
  } else if (size < os::kHugePageSize) {
    kind_ = Kind::kRun;
    size_ = page;
    while (size_ < size) size_ *= 2;
    const PageHeap::Run run = PageHeap::Get().Take(size_);
    base_ = run.chunk;
    data_ = run.data;
  } else {
    if (size > SIZE_MAX / 2) throw std::bad_alloc();
    kind_ = Kind::kMapping;
    size_ = (size + page - 1) / page * page;
    data_ = os::Reserve(size_, /*huge_pages=*/true);
    if (data_ == nullptr) throw std::bad_alloc();
    if (!os::Commit(data_, size_)) {
      os::Unreserve(data_, size_);
      throw std::bad_alloc();
    }
  }
}

Region::Region(const os::FileMapping& mapping, size_t size, os::FileMode mode) noexcept
    : base_(mapping.base),
      data_(mapping.base + (mapping.size - size)),
      size_(size),
      file_(mapping.file),
      kind_(Kind::kFile),
      is_read_only_(mode == os::FileMode::kRead) {}

Region::~Region() {
  if (is_retired_) {
    Quarantine();
    return;
  }
  if (is_quarantined_) Usage::Get().AddQuarantined(-static_cast<int64_t>(size_));
  switch (kind_) {
    case Kind::kCalloc:
      std::free(data_);
      break;
    case Kind::kRun:
      PageHeap::Get().Give({base_, data_}, size_);
      break;
    case Kind::kMapping:
      os::Unreserve(data_, size_);
      break;
    case Kind::kFile:
      os::UnmapFile(mapping());
      break;
  }
}

void Region::Quarantine() noexcept {
  if (is_quarantined_) return;
  is_quarantined_ = true;
  Usage::Get().AddQuarantined(static_cast<int64_t>(size_));
  if (kind_ == Kind::kCalloc) {
    std::memset(data_, 0, size_);
  } else if (kind_ == Kind::kFile) {
    os::DiscardFile(mapping());
  } else {
    os::Discard(data_, size_);
  }
}

int Region::Flush(size_t offset, size_t size) const noexcept {
  return os::FlushFile(mapping(), data_ + offset, size);
}

os::FileMapping Region::mapping() const {
  return {base_, static_cast<size_t>(data_ - base_) + size_, file_};
}

}  // namespace offheap
