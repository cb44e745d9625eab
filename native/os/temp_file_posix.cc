#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>

#include "os/temp_file.h"

namespace offheap::os {
namespace {

// macOS refuses a transfer of 2 GiB.
constexpr size_t kMaxTransfer = size_t{1} << 30;

int64_t Outcome(ssize_t result) { return result < 0 ? -errno : result; }

}  // namespace

int OpenTempFile(const std::string& directory, TempFile* file) {
#ifdef O_TMPFILE
  // Such a file never has a name, but not every file system can make one.
  *file = open(directory.c_str(), O_TMPFILE | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
  if (*file >= 0) return 0;
#endif
  std::string path = directory + "/offheap-arena-XXXXXX";
  const int fd = mkostemp(path.data(), O_CLOEXEC);
  if (fd < 0) return -errno;
  if (unlink(path.c_str()) != 0) {
    const int error = errno;
    close(fd);
    return -error;
  }
  *file = fd;
  return 0;
}

int64_t WriteTempFile(TempFile file, uint64_t position, const uint8_t* data, size_t size) noexcept {
  return Outcome(pwrite(static_cast<int>(file), data, std::min(size, kMaxTransfer),
                        static_cast<off_t>(position)));
}

int64_t ReadTempFile(TempFile file, uint64_t position, uint8_t* data, size_t size) noexcept {
  return Outcome(pread(static_cast<int>(file), data, std::min(size, kMaxTransfer),
                       static_cast<off_t>(position)));
}

void DiscardTempFile([[maybe_unused]] TempFile file, [[maybe_unused]] uint64_t position,
                     [[maybe_unused]] uint64_t size) noexcept {
#ifdef FALLOC_FL_PUNCH_HOLE
  fallocate(static_cast<int>(file), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
            static_cast<off_t>(position), static_cast<off_t>(size));
#elif defined(F_PUNCHHOLE)
  // macOS takes only whole blocks of the file system, and this is a multiple of their size.
  constexpr uint64_t kBlockSize = uint64_t{1} << 16;
  const uint64_t begin = (position + kBlockSize - 1) / kBlockSize * kBlockSize;
  const uint64_t end = (position + size) / kBlockSize * kBlockSize;
  if (begin >= end) return;
  fpunchhole_t hole{};
  hole.fp_offset = static_cast<off_t>(begin);
  hole.fp_length = static_cast<off_t>(end - begin);
  fcntl(static_cast<int>(file), F_PUNCHHOLE, &hole);
#endif
}

void CloseTempFile(TempFile file) noexcept { close(static_cast<int>(file)); }

bool IsTransient(int error) noexcept {
  switch (-error) {
    case EINTR:
    case EAGAIN:
    case EBUSY:
    case ENOMEM:
    case ENOBUFS:
    case ETIMEDOUT:
    case EMFILE:
    case ENFILE:
      return true;
    default:
      return false;
  }
}

}  // namespace offheap::os
