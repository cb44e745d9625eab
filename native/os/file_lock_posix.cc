#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

#include "os/file_lock.h"

namespace offheap::os {
namespace {

// Open file description locks: Linux has had them since 3.15 and macOS since 10.13, but older
// headers do not name them. Classic locks would not do: closing any descriptor drops them all.
#if defined(F_OFD_SETLK)
constexpr int kGetLock = F_OFD_GETLK;
constexpr int kSetLock = F_OFD_SETLK;
#elif defined(__linux__)
constexpr int kGetLock = 36;
constexpr int kSetLock = 37;
#elif defined(__APPLE__)
constexpr int kGetLock = 92;
constexpr int kSetLock = 90;
#else
constexpr int kGetLock = -1;
constexpr int kSetLock = -1;
#endif

// Returns the type of lock that the system leaves in the request, or a negative error number.
int Control(intptr_t file, int command, int type, uint64_t offset) {
  struct flock range = {};
  range.l_type = static_cast<decltype(range.l_type)>(type);
  range.l_whence = SEEK_SET;
  range.l_start = static_cast<off_t>(offset);
  range.l_len = 1;
  while (fcntl(static_cast<int>(file), command, &range) != 0) {
    if (errno != EINTR) return -errno;
  }
  return range.l_type;
}

}  // namespace

const int FileLocks::kBusy = -EBUSY;

FileLocks::~FileLocks() {
  if (file_ != -1) close(static_cast<int>(file_));
}

int FileLocks::Open(int fd) noexcept {
  file_ = fcntl(fd, F_DUPFD_CLOEXEC, 0);
  return file_ == -1 ? -errno : 0;
}

int FileLocks::TryLock(uint64_t offset) const noexcept {
  const int result = Control(file_, kSetLock, F_WRLCK, offset);
  if (result == -EAGAIN || result == -EACCES) return 0;
  return result < 0 ? result : 1;
}

void FileLocks::Unlock(uint64_t offset) const noexcept {
  Control(file_, kSetLock, F_UNLCK, offset);
}

bool FileLocks::IsLockedByOther(uint64_t offset) const noexcept {
  return Control(file_, kGetLock, F_RDLCK, offset) != F_UNLCK;
}

}  // namespace offheap::os
