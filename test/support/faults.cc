// Preloaded into a child process: makes the Nth allocation that the addon asks for fail. N is the
// first int of the file that FAULT_FILE names, and counts down to 0. If the second int
// is not 0, the Nth read or write goes wrong instead: with that errno, or as a Mishap.
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <new>

extern "C" void* __libc_malloc(size_t size);
extern "C" void* __libc_calloc(size_t count, size_t size);

namespace {

enum Mishap { kEndOfFile = -1, kFlippedBit = -2, kHalfDone = -3 };

std::atomic<int>* countdown = nullptr;

void* Map(void* at, size_t size, int protection, int flags, int fd, off_t offset) {
  return reinterpret_cast<void*>(syscall(SYS_mmap, at, size, protection, flags, fd, offset));
}

__attribute__((constructor)) void Start() {
  const int fd = open(getenv("FAULT_FILE"), O_RDWR);
  countdown = static_cast<std::atomic<int>*>(Map(0, 8, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0));
  close(fd);
}

bool Fails(void* caller, bool is_transfer = false) {
  if (countdown == nullptr || *countdown <= 0 || (countdown[1] != 0) != is_transfer) return false;
  // Unlike dladdr, this takes no lock and searches no symbols.
  dl_find_object found;
  if (_dl_find_object(caller, &found) != 0) return false;
  const char* file = found.dlfo_link_map->l_name;
  if (strstr(file, "offheap_arena") == nullptr || --*countdown != 0) return false;
  errno = ENOMEM;
  return true;
}

ssize_t Transfer(void* caller, long call, int fd, const void* data, size_t size, off_t offset) {
  const int fault = Fails(caller, true) ? countdown[1].load() : 0;
  if (fault > 0) {
    errno = fault;
    return -1;
  }
  if (fault == kEndOfFile) return 0;
  const ssize_t moved = syscall(call, fd, data, fault == kHalfDone ? (size + 1) / 2 : size, offset);
  if (fault == kFlippedBit) {
    const char byte = static_cast<const char*>(data)[size / 2] ^ 4;
    if (call == SYS_pwrite64) syscall(call, fd, &byte, 1, offset + size / 2);
    if (call == SYS_pread64) static_cast<char*>(const_cast<void*>(data))[size / 2] = byte;
  }
  return moved;
}

}  // namespace

#define FAILS() Fails(__builtin_return_address(0))

void* operator new(size_t size) {
  void* memory = FAILS() ? nullptr : __libc_malloc(size);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

void* operator new[](size_t size) {
  void* memory = FAILS() ? nullptr : __libc_malloc(size);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

extern "C" {

void* malloc(size_t size) { return FAILS() ? nullptr : __libc_malloc(size); }

void* calloc(size_t count, size_t size) { return FAILS() ? nullptr : __libc_calloc(count, size); }

ssize_t pread64(int fd, void* data, size_t size, off_t offset) {
  return Transfer(__builtin_return_address(0), SYS_pread64, fd, data, size, offset);
}

ssize_t pwrite64(int fd, const void* data, size_t size, off_t offset) {
  return Transfer(__builtin_return_address(0), SYS_pwrite64, fd, data, size, offset);
}

void* mmap(void* at, size_t size, int protection, int flags, int fd, off_t offset) {
  return FAILS() ? MAP_FAILED : Map(at, size, protection, flags, fd, offset);
}

void* mmap64(void* at, size_t size, int protection, int flags, int fd, off_t offset) {
  return FAILS() ? MAP_FAILED : Map(at, size, protection, flags, fd, offset);
}
}
