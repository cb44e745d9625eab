#include "memory/page_heap.h"

#include <new>

#include "os/memory.h"

namespace offheap {

PageHeap& PageHeap::Get() {
  static auto* heap = new PageHeap;
  return *heap;
}

PageHeap::Run PageHeap::Take(size_t size) {
  const Run run = Find(size);
  if (os::Commit(run.data, size)) return run;
  Give(run, size);
  throw std::bad_alloc();
}

PageHeap::Run PageHeap::Find(size_t size) {
  const std::lock_guard lock(mutex_);
  SizeClass& runs = classes_[size];
  if (!runs.free.empty()) {
    const Run run = runs.free.back();
    runs.free.pop_back();
    return run;
  }
  if (runs.free.capacity() == runs.cut) runs.free.reserve(2 * runs.cut + 16);
  if (size > kChunkSize - chunk_used_) {
    std::byte* chunk = os::Reserve(kChunkSize, /*huge_pages=*/false);
    if (chunk == nullptr) throw std::bad_alloc();
    chunk_ = chunk;
    chunk_used_ = 0;
  }
  const Run run{chunk_, chunk_ + chunk_used_};
  chunk_used_ += size;
  ++runs.cut;
  return run;
}

void PageHeap::Give(Run run, size_t size) noexcept {
  os::Decommit(run.data, size);
  const std::lock_guard lock(mutex_);
  classes_.find(size)->second.free.push_back(run);
}

}  // namespace offheap
