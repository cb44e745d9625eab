#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cerrno>

#include "os/memory.h"
#include "os/system.h"

namespace offheap::os {
namespace {

// Returns 0 or an errno. It grows the file in one step, and never shrinks it.
int Allocate([[maybe_unused]] int fd, [[maybe_unused]] uint64_t offset,
             [[maybe_unused]] uint64_t size) {
#ifdef OFFHEAP_LINUX_CALLS
  while (fallocate(fd, 0, static_cast<off_t>(offset), static_cast<off_t>(size)) != 0) {
    if (errno != EINTR) return errno == EDQUOT ? ENOSPC : errno;
  }
  return 0;
#else
  return EOPNOTSUPP;
#endif
}

// Unlike ftruncate, a write cannot undo another's growth. The lock keeps it from landing on a byte
// that another caller has just mapped. A lock that the application holds is not waited for long.
int WriteLastByte(int fd, uint64_t end) {
  constexpr int kMaxTries = 1000;
  int tries = 0;
  bool is_locked = false;
  while (!(is_locked = flock(fd, LOCK_EX | LOCK_NB) == 0) && errno == EWOULDBLOCK &&
         ++tries < kMaxTries) {
    usleep(100);
  }
  struct stat status = {};
  const bool is_done =
      fstat(fd, &status) == 0 && (static_cast<uint64_t>(status.st_size) >= end ||
                                  pwrite(fd, "", 1, static_cast<off_t>(end - 1)) == 1);
  const int error = is_done ? 0 : errno;
  if (is_locked) flock(fd, LOCK_UN);
  return error;
}

// A claim that fails halfway keeps what it got, which would leave the disk full.
bool MayFit(int fd, uint64_t size) {
  struct statvfs disk = {};
  if (fstatvfs(fd, &disk) != 0 || disk.f_blocks == 0 || disk.f_frsize == 0) return true;
  return size / disk.f_frsize <= (geteuid() == 0 ? disk.f_bfree : disk.f_bavail);
}

}  // namespace

int MapFile(int fd, uint64_t offset, size_t size, FileMode mode, FileMapping* mapping) noexcept {
  const size_t lead = offset % static_cast<size_t>(sysconf(_SC_PAGESIZE));
  const int protection = mode == FileMode::kRead ? PROT_READ : PROT_READ | PROT_WRITE;
  const int flags = mode == FileMode::kPrivate ? MAP_PRIVATE | MAP_NORESERVE : MAP_SHARED;
  void* base = mmap(nullptr, lead + size, protection, flags, fd, static_cast<off_t>(offset - lead));
  if (base == MAP_FAILED) return -errno;
  FaultGuard* guard = Guard(static_cast<std::byte*>(base), lead + size);
  if (guard == nullptr) {
    munmap(base, lead + size);
    return -ENOMEM;
  }
  *mapping = {static_cast<std::byte*>(base), lead + size, 0, guard};
  return 0;
}

int GrowFile(int fd, uint64_t offset, uint64_t size) noexcept {
  if (!MayFit(fd, size)) return -ENOSPC;
  const int error = size == 0 ? EOPNOTSUPP : Allocate(fd, offset, size);
  if (error == 0 || error == ENOSPC || error == EFBIG) return -error;
  return -WriteLastByte(fd, offset + size);
}

int ClaimFileSpace(int fd, uint64_t offset, uint64_t size) noexcept {
  return Allocate(fd, offset, size) == ENOSPC ? -ENOSPC : 0;
}

int FlushFile(const FileMapping& /*mapping*/, std::byte* address, size_t size) noexcept {
  const size_t lead =
      reinterpret_cast<uintptr_t>(address) % static_cast<size_t>(sysconf(_SC_PAGESIZE));
  return msync(address - lead, lead + size, MS_SYNC) == 0 ? 0 : -errno;
}

void DiscardFile(const FileMapping& mapping) noexcept {
  // If this fails the file stays mapped, and guarded.
  static_cast<void>(mmap(mapping.base, mapping.size, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_NORESERVE, -1, 0));
}

void UnmapFile(const FileMapping& mapping) noexcept {
  Unguard(mapping.guard);
  munmap(mapping.base, mapping.size);
}

}  // namespace offheap::os
