// Node is not instrumented, so ThreadSanitizer is told to ignore what happens inside the C library,
// or it would report Node's own copies. The linker sends the addon's calls here to keep them seen.
#include <malloc.h>

#include <cstddef>

extern "C" {

void __tsan_read_range(const void* address, size_t size);
void __tsan_write_range(void* address, size_t size);

void* __real_memcpy(void* target, const void* source, size_t size);
void* __real_memmove(void* target, const void* source, size_t size);
void* __real_memset(void* target, int byte, size_t size);
int __real_memcmp(const void* a, const void* b, size_t size);
void __real_free(void* block);
void __real__ZdlPvm(void* block, size_t size);

void* __wrap_memcpy(void* target, const void* source, size_t size) {
  __tsan_read_range(source, size);
  __tsan_write_range(target, size);
  return __real_memcpy(target, source, size);
}

void* __wrap_memmove(void* target, const void* source, size_t size) {
  __tsan_read_range(source, size);
  __tsan_write_range(target, size);
  return __real_memmove(target, source, size);
}

void* __wrap_memset(void* target, int byte, size_t size) {
  __tsan_write_range(target, size);
  return __real_memset(target, byte, size);
}

int __wrap_memcmp(const void* a, const void* b, size_t size) {
  __tsan_read_range(a, size);
  __tsan_read_range(b, size);
  return __real_memcmp(a, b, size);
}

void __wrap_free(void* block) {
  if (block != nullptr) __tsan_write_range(block, malloc_usable_size(block));
  __real_free(block);
}

// operator delete(void*, size_t)
void __wrap__ZdlPvm(void* block, size_t size) {
  if (block != nullptr) __tsan_write_range(block, size);
  __real__ZdlPvm(block, size);
}
}
