#include <fcntl.h>

#include "os/descriptor.h"

namespace offheap::os {

bool IgnoresPosition([[maybe_unused]] int fd) noexcept {
#ifdef __linux__
  const int flags = fcntl(fd, F_GETFL);
  return flags >= 0 && (flags & O_APPEND) != 0;
#else
  // POSIX has pwrite use its position whatever the flags.
  return false;
#endif
}

}  // namespace offheap::os
