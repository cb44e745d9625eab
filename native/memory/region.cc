#include "memory/region.h"

#include <cstdlib>
#include <cstring>
#include <mutex>
#include <new>

#include "memory/page_heap.h"
#include "memory/usage.h"

namespace offheap {
namespace {

// free() seldom gives pages back, so it gets only blocks that are smaller than their bookkeeping.
constexpr size_t kMaxCallocSize = 256;
constexpr size_t kPieceAlignment = 16;

// The page that pieces are being cut from. None is used twice, so each is still zero.
struct OpenPage {
  std::mutex mutex;
  std::shared_ptr<Region> page;
  size_t used = 0;
};

}  // namespace

Region::Region(size_t size) {
  const size_t page = os::PageSize();
  if (size <= kMaxCallocSize) {
    kind_ = Kind::kCalloc;
    size_ = size;
    data_ = static_cast<std::byte*>(std::calloc(1, size));
    if (data_ == nullptr) throw std::bad_alloc();
  } else if (size <= page / 2) {
    kind_ = Kind::kPiece;
    size_ = size;
    CutPiece();
  } else if (size < os::kHugePageSize) {
    kind_ = Kind::kPages;
    size_ = page;
    while (size_ < size) size_ *= 2;
    const PageHeap::Pages pages = PageHeap::Get().Take(size_);
    base_ = pages.chunk;
    data_ = pages.data;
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
      guard_(mapping.guard),
      kind_(Kind::kFile),
      is_read_only_(mode == os::FileMode::kRead) {}

void Region::CutPiece() {
  static auto* open = new OpenPage;
  const std::lock_guard lock(open->mutex);
  if (!open->page || size_ > open->page->size() - open->used) {
    open->page = std::make_shared<Region>(os::PageSize());
    open->used = 0;
  }
  page_ = open->page;
  base_ = page_->base_;
  data_ = page_->data_ + open->used;
  open->used += (size_ + kPieceAlignment - 1) / kPieceAlignment * kPieceAlignment;
}

Region::~Region() {
  if (is_retired_) {
    if (page_) page_->Retire();
    Quarantine();
    return;
  }
  if (is_quarantined_) Usage::Get().AddQuarantined(-static_cast<int64_t>(size_));
  switch (kind_) {
    case Kind::kCalloc:
      std::free(data_);
      break;
    case Kind::kPiece:
      break;
    case Kind::kPages:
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
  if (kind_ == Kind::kCalloc || kind_ == Kind::kPiece) {
    std::memset(data_, 0, size_);
  } else if (kind_ == Kind::kFile) {
    os::DiscardFile(mapping());
  } else {
    os::Discard(data_, size_);
    if (kind_ == Kind::kMapping) os::HideFromChildren(data_, size_);
  }
}

void Region::LimitHugePages(size_t size) noexcept {
  const size_t start = size - size % os::kHugePageSize;
  if (kind_ != Kind::kMapping || start >= size_ - size_ % os::kHugePageSize) return;
  os::AdviseHugePages(data_ + start, size_ - start, false);
}

void Region::Trim(size_t size) noexcept {
  const size_t page = os::PageSize();
  if ((kind_ != Kind::kPages && kind_ != Kind::kMapping) || size > size_ - page) return;
  const size_t start = (size + page - 1) / page * page;
  LimitHugePages(size);
  os::Discard(data_ + start, size_ - start);
}

int Region::Flush(size_t offset, size_t size) const noexcept {
  return os::FlushFile(mapping(), data_ + offset, size);
}

os::FileMapping Region::mapping() const {
  return {base_, static_cast<size_t>(data_ - base_) + size_, file_, guard_};
}

}  // namespace offheap
