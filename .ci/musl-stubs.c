// What Debian's static C++ library takes from glibc and its start files, and musl does not have.
#include <locale.h>
#include <stdint.h>
#include <sys/random.h>
#include <time.h>

void* __dso_handle = &__dso_handle;

// Zero only says that there may be other threads, so reference counts stay atomic.
char __libc_single_threaded = 0;

// Bun's thread-local objects are then not destroyed. The addon has its own C++ library.
int __cxa_thread_atexit_impl(void (*destructor)(void*), void* object, void* library) { return 0; }

// Only the unwinder asks, and Bun throws no C++ exception.
int _dl_find_object(void* address, void* result) { return -1; }

uint32_t arc4random(void) {
  uint32_t value;
  while (getrandom(&value, sizeof value, 0) != sizeof value) continue;
  return value;
}

size_t __strftime_l(char* text, size_t size, const char* format, const struct tm* time,
                    locale_t locale) {
  return strftime_l(text, size, format, time, locale);
}
