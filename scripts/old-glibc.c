// What the addon and a recent libstdc++ take from glibc, and glibc 2.17 does not have. It is linked
// into the prebuilt binaries only, and is not exported from them.
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

// Zero only says that there may be other threads, so reference counts stay atomic.
char __libc_single_threaded = 0;

int getentropy(void* buffer, size_t size) {
  const int fd = open("/dev/urandom", O_RDONLY | O_CLOEXEC);
  if (fd < 0) return -1;
  // A read of up to 256 bytes, the most that may be asked for, is never interrupted or short.
  const ssize_t count = read(fd, buffer, size);
  close(fd);
  if (count == (ssize_t)size) return 0;
  errno = EIO;
  return -1;
}

uint32_t arc4random(void) {
  uint32_t value;
  if (getentropy(&value, sizeof value) != 0) abort();
  return value;
}

// On x64 and arm64, glibc's `struct stat` and `struct flock` are the kernel's.
int fstat64(int fd, void* status) { return (int)syscall(SYS_fstat, fd, status); }

int stat64(const char* path, void* status) {
  return (int)syscall(SYS_newfstatat, AT_FDCWD, path, status, 0);
}

int fcntl64(int fd, int command, ...) {
  va_list rest;
  va_start(rest, command);
  void* argument = va_arg(rest, void*);
  va_end(rest);
  return (int)syscall(SYS_fcntl, fd, command, argument);
}
