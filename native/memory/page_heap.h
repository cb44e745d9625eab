#pragma once

#include <cstddef>
#include <map>
#include <mutex>
#include <vector>

namespace offheap {

// Ranges of pages, cut from chunks that are never unmapped. A range that is given back costs only
// its addresses. Unlike malloc this keeps no header beside a range, which would hold a page in
// memory for each quarantined one; unlike a mapping for each range it cannot exhaust the system's
// limit.
class PageHeap {
 public:
  // V8 counts the whole buffer over a chunk. A larger one takes a new thread past its first limit,
  // and Node can deadlock when a thread ends in that state.
  static constexpr size_t kChunkSize = size_t{4} << 20;

  struct Pages {
    std::byte* chunk;
    std::byte* data;
  };

  static PageHeap& Get();

  // Returns `size` bytes of zeros: a whole number of pages, at most kChunkSize. Ranges are reused
  // only at the same size, so callers keep to a few sizes. Throws std::bad_alloc.
  Pages Take(size_t size);

  // Returns the pages to the system, and the addresses to this heap.
  void Give(Pages pages, size_t size) noexcept;

 private:
  struct SizeClass {
    std::vector<Pages> free;  // Has room for every range ever cut, so that Give cannot fail.
    size_t cut = 0;
  };

  Pages Find(size_t size);

  std::mutex mutex_;
  std::map<size_t, SizeClass> classes_;
  std::byte* chunk_ = nullptr;
  size_t chunk_used_ = kChunkSize;
};

}  // namespace offheap
