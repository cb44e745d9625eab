#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>

#include "os/memory.h"
#include "os/system.h"

namespace offheap::os {
namespace {

constexpr int kReadWrite = PROT_READ | PROT_WRITE;
constexpr int kAnonymous = MAP_PRIVATE | MAP_ANONYMOUS;

bool ReplaceWithZeros(std::byte* address, size_t size) {
  return mmap(address, size, kReadWrite, kAnonymous | MAP_FIXED | MAP_NORESERVE, -1, 0) !=
         MAP_FAILED;
}

#ifdef OFFHEAP_LINUX_CALLS

bool DropPages(std::byte* address, size_t size) {
  return madvise(address, size, MADV_DONTNEED) == 0;
}

#else

// Elsewhere MADV_DONTNEED is a hint that neither frees at once nor zeroes.
bool DropPages(std::byte* address, size_t size) { return ReplaceWithZeros(address, size); }

#endif

}  // namespace

size_t PageSize() noexcept {
#ifdef OFFHEAP_PAGE_SIZE
  return OFFHEAP_PAGE_SIZE;
#else
  static const auto size = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  return size;
#endif
}

std::byte* Reserve(size_t size, bool huge_pages) noexcept {
  void* mapped = mmap(nullptr, size + kHugePageSize, kReadWrite, kAnonymous, -1, 0);
  if (mapped == MAP_FAILED) return nullptr;
  auto* start = static_cast<std::byte*>(mapped);
  // The system hands out addresses downwards. Keeping the top of the range leaves it next to the
  // one before, so that the two count as one mapping.
  const size_t head = kHugePageSize - reinterpret_cast<uintptr_t>(start) % kHugePageSize;
  munmap(start, head);
  if (head < kHugePageSize) munmap(start + head + size, kHugePageSize - head);
  // Mapping it plainly has let the system refuse more than it could ever supply. From here on it
  // must not count: neighbours merge, and fork() fails for a counted mapping larger than memory.
  if (!ReplaceWithZeros(start + head, size)) {
    munmap(start + head, size);
    return nullptr;
  }
  AdviseHugePages(start + head, size, huge_pages);
  return start + head;
}

#ifdef OFFHEAP_LINUX_CALLS

void AdviseHugePages(std::byte* address, size_t size, bool wanted) noexcept {
  madvise(address, size, wanted ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

// With strict overcommit (vm.overcommit_memory = 2), fork() counts these addresses a second time.
void HideFromChildren(std::byte* address, size_t size) noexcept {
  madvise(address, size, MADV_DONTFORK);
}

#else

void AdviseHugePages(std::byte* /*address*/, size_t /*size*/, bool /*wanted*/) noexcept {}

void HideFromChildren(std::byte* /*address*/, size_t /*size*/) noexcept {}

#endif

bool Commit(std::byte* /*address*/, size_t /*size*/) noexcept { return true; }

void Decommit(std::byte* address, size_t size) noexcept { Discard(address, size); }

void Discard(std::byte* address, size_t size) noexcept {
  // Locked pages (mlockall) cannot be dropped, but must still read as zeros.
  if (!DropPages(address, size)) std::memset(address, 0, size);
}

void Unreserve(std::byte* address, size_t size) noexcept {
  // Unmapping can split a mapping in two, which fails at the system's limit on mappings.
  if (munmap(address, size) != 0) DropPages(address, size);
}

void StayLoaded() noexcept {
  Dl_info self;
  if (dladdr(reinterpret_cast<void*>(&StayLoaded), &self) != 0) {
    dlopen(self.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
  }
}

}  // namespace offheap::os
