#include "memory/page_heap.h"

#include <new>

#include "os/memory.h"

namespace offheap {

PageHeap& PageHeap::Get() {
  static auto* heap = new PageHeap;
  return *heap;
}

PageHeap::Pages PageHeap::Take(size_t size) {
  const Pages pages = Find(size);
  if (os::Commit(pages.data, size)) return pages;
  Give(pages, size);
  throw std::bad_alloc();
}

PageHeap::Pages PageHeap::Find(size_t size) {
  const std::lock_guard lock(mutex_);
  SizeClass& size_class = classes_[size];
  if (!size_class.free.empty()) {
    const Pages pages = size_class.free.back();
    size_class.free.pop_back();
    return pages;
  }
  if (size_class.free.capacity() == size_class.cut)
    size_class.free.reserve(2 * size_class.cut + 16);
  if (size > kChunkSize - chunk_used_) {
    std::byte* chunk = os::Reserve(kChunkSize, /*huge_pages=*/false);
    if (chunk == nullptr) throw std::bad_alloc();
    chunk_ = chunk;
    chunk_used_ = 0;
  }
  const Pages pages{chunk_, chunk_ + chunk_used_};
  chunk_used_ += size;
  ++size_class.cut;
  return pages;
}

void PageHeap::Give(Pages pages, size_t size) noexcept {
  os::Decommit(pages.data, size);
  const std::lock_guard lock(mutex_);
  classes_.find(size)->second.free.push_back(pages);
}

}  // namespace offheap
