// Preloaded into a child process: the addon may start only as many threads as THREAD_LIMIT says.
#include <dlfcn.h>
#include <pthread.h>

#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <cstring>

extern "C" int pthread_create(pthread_t* thread, const pthread_attr_t* attributes,
                              void* (*body)(void*), void* argument) {
  static std::atomic<int> left{atoi(getenv("THREAD_LIMIT"))};
  Dl_info caller;
  if (dladdr(__builtin_return_address(0), &caller) != 0 &&
      strstr(caller.dli_fname, "offheap_arena") != nullptr && left-- <= 0) {
    return EAGAIN;
  }
  const auto create = reinterpret_cast<decltype(&pthread_create)>(dlsym(RTLD_NEXT, __func__));
  return create(thread, attributes, body, argument);
}
