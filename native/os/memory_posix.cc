#include <dlfcn.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "os/memory.h"

namespace offheap::os {
namespace {

constexpr int kReadWrite = PROT_READ | PROT_WRITE;
constexpr int kAnonymous = MAP_PRIVATE | MAP_ANONYMOUS;

bool ReplaceWithZeros(std::byte* address, size_t size) {
  return mmap(address, size, kReadWrite, kAnonymous | MAP_FIXED | MAP_NORESERVE, -1, 0) !=
         MAP_FAILED;
}

#ifdef __linux__

bool DropPages(std::byte* address, size_t size) {
  return madvise(address, size, MADV_DONTNEED) == 0;
}

void AdviseHugePages(std::byte* address, size_t size, bool wanted) {
  madvise(address, size, wanted ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

int Fallocate(int fd, off_t offset, off_t size) { return fallocate(fd, 0, offset, size); }

#else

// Elsewhere MADV_DONTNEED is a hint that neither frees at once nor zeroes.
bool DropPages(std::byte* address, size_t size) { return ReplaceWithZeros(address, size); }

void AdviseHugePages(std::byte* /*address*/, size_t /*size*/, bool /*wanted*/) {}

int Fallocate(int /*fd*/, off_t /*offset*/, off_t /*size*/) { return 0; }

#endif

}  // namespace

size_t PageSize() noexcept {
  static const auto size = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  return size;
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
  AdviseHugePages(start + head, size, huge_pages);
  return start + head;
}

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

int MapFile(int fd, uint64_t offset, size_t size, FileMode mode, FileMapping* mapping) noexcept {
  const size_t lead = offset % PageSize();
  const int protection = mode == FileMode::kRead ? PROT_READ : kReadWrite;
  const int flags = mode == FileMode::kPrivate ? MAP_PRIVATE | MAP_NORESERVE : MAP_SHARED;
  void* base = mmap(nullptr, lead + size, protection, flags, fd, static_cast<off_t>(offset - lead));
  if (base == MAP_FAILED) return -errno;
  *mapping = {static_cast<std::byte*>(base), lead + size, 0};
  return 0;
}

int ClaimFileSpace(int fd, uint64_t offset, uint64_t size) noexcept {
  while (Fallocate(fd, static_cast<off_t>(offset), static_cast<off_t>(size)) != 0) {
    if (errno == ENOSPC || errno == EDQUOT) return -ENOSPC;
    if (errno != EINTR) break;
  }
  return 0;
}

int FlushFile(const FileMapping& /*mapping*/, std::byte* address, size_t size) noexcept {
  const size_t lead = reinterpret_cast<uintptr_t>(address) % PageSize();
  return msync(address - lead, lead + size, MS_SYNC) == 0 ? 0 : -errno;
}

void DiscardFile(const FileMapping& mapping) noexcept {
  ReplaceWithZeros(mapping.base, mapping.size);
}

void UnmapFile(const FileMapping& mapping) noexcept { munmap(mapping.base, mapping.size); }

void StayLoaded() noexcept {
  Dl_info self;
  if (dladdr(reinterpret_cast<void*>(&StayLoaded), &self) != 0) {
    dlopen(self.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
  }
}

}  // namespace offheap::os
