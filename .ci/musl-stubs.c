// What Debian's static C++ library takes from glibc and its start files, and musl does not have.

void* __dso_handle = &__dso_handle;

// Zero only says that there may be other threads, so reference counts stay atomic.
char __libc_single_threaded = 0;

// Bun's thread-local objects are then not destroyed. The addon has its own C++ library.
int __cxa_thread_atexit_impl(void (*destructor)(void*), void* object, void* library) { return 0; }
