#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <utility>

#include "os/whole_file.h"

namespace offheap::os {
namespace {

int Sync(int fd) {
#ifdef F_FULLFSYNC
  // On macOS, fsync stops at the drive's cache. Not every file system can go further.
  if (fcntl(fd, F_FULLFSYNC) == 0) return 0;
#endif
  while (fsync(fd) != 0) {
    if (errno != EINTR) return -errno;
  }
  return 0;
}

int KindError(const struct stat& status) {
  if (S_ISREG(status.st_mode)) return 0;
  return S_ISDIR(status.st_mode) ? -EISDIR : -EINVAL;
}

std::string FolderOf(const std::string& path) { return path.substr(0, path.rfind('/') + 1); }

}  // namespace

int OpenWholeFile(const std::string& path, TempFile* file, uint64_t* size) {
  // Without O_NONBLOCK, opening a FIFO by mistake would wait for a writer.
  const int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (fd < 0) return -errno;
  struct stat status{};
  const int error = fstat(fd, &status) != 0 ? -errno : KindError(status);
  if (error != 0) {
    close(fd);
    return error;
  }
  *file = fd;
  *size = status.st_size;
  return 0;
}

bool IsInterruption(int64_t result) noexcept { return result == -EINTR; }

int CreateReplacement(const std::string& target, Replacement* replacement) {
  static std::atomic<uint32_t> serial{0};
  char resolved[PATH_MAX];
  replacement->target = realpath(target.c_str(), resolved) != nullptr ? resolved : target;
  struct stat old{};
  const bool exists = stat(replacement->target.c_str(), &old) == 0;
  if (exists && KindError(old) != 0) return KindError(old);
  const mode_t mode = exists ? old.st_mode & 0777 : 0666;
  for (;;) {
    std::string path = FolderOf(replacement->target) + ".offheap-arena-" +
                       std::to_string(getpid()) + "-" + std::to_string(serial++) + ".tmp";
    const int fd = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (fd < 0 && errno == EEXIST) continue;
    if (fd < 0) return -errno;
    if (exists) fchmod(fd, mode);  // The umask may have taken bits away.
    replacement->file = fd;
    replacement->is_open = true;
    replacement->path = std::move(path);
    return 0;
  }
}

int SyncReplacement(const Replacement& replacement) noexcept {
  return Sync(static_cast<int>(replacement.file));
}

int CommitReplacement(Replacement* replacement) {
  const std::string folder = FolderOf(replacement->target);
  replacement->is_open = false;
  if (close(static_cast<int>(replacement->file)) != 0 && errno != EINTR) return -errno;
  if (std::rename(replacement->path.c_str(), replacement->target.c_str()) != 0) return -errno;
  replacement->path.clear();
  // A folder may be writable and not readable, and some file systems cannot sync one.
  const int fd = open(folder.c_str(), O_RDONLY | O_CLOEXEC);
  if (fd < 0) return errno == EACCES ? 0 : -errno;
  const int error = Sync(fd);
  close(fd);
  return error == -EINVAL || error == -ENOTSUP ? 0 : error;
}

void AbandonReplacement(Replacement* replacement) noexcept {
  if (replacement->is_open) close(static_cast<int>(replacement->file));
  if (!replacement->path.empty()) unlink(replacement->path.c_str());
  replacement->is_open = false;
  replacement->path.clear();
}

}  // namespace offheap::os
