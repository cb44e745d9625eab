// Preloaded into a child process: makes the Nth allocation that the addon asks for fail. N is the
// first int of the file that FAULT_FILE names, and counts down to 0.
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

std::atomic<int>* countdown = nullptr;

void* Map(void* at, size_t size, int protection, int flags, int fd, off_t offset) {
  return reinterpret_cast<void*>(syscall(SYS_mmap, at, size, protection, flags, fd, offset));
}

__attribute__((constructor)) void Start() {
  const int fd = open(getenv("FAULT_FILE"), O_RDWR);
  countdown = static_cast<std::atomic<int>*>(Map(0, 4, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0));
  close(fd);
}

bool Fails(void* caller) {
  if (countdown == nullptr || *countdown <= 0) return false;
  // Unlike dladdr, this takes no lock and searches no symbols.
  dl_find_object found;
  if (_dl_find_object(caller, &found) != 0) return false;
  const char* file = found.dlfo_link_map->l_name;
  if (strstr(file, "offheap_arena") == nullptr || --*countdown != 0) return false;
  errno = ENOMEM;
  return true;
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

void* mmap(void* at, size_t size, int protection, int flags, int fd, off_t offset) {
  return FAILS() ? MAP_FAILED : Map(at, size, protection, flags, fd, offset);
}

void* mmap64(void* at, size_t size, int protection, int flags, int fd, off_t offset) {
  return FAILS() ? MAP_FAILED : Map(at, size, protection, flags, fd, offset);
}
}
