#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>

#include "os/cpu_quota.h"
#include "os/thread.h"

namespace offheap::os {
namespace {

void* Enter(void* body) {
#ifdef __linux__
  pthread_setname_np(pthread_self(), "offheap-arena");
#endif
  static_cast<ThreadBody*>(body)->Run();
  return nullptr;
}

size_t AllowedCores() {
#ifdef __linux__
  cpu_set_t cores;
  if (sched_getaffinity(getpid(), sizeof cores, &cores) == 0) {
    return static_cast<size_t>(CPU_COUNT(&cores));
  }
#endif
  return static_cast<size_t>(std::max(sysconf(_SC_NPROCESSORS_ONLN), 1L));
}

}  // namespace

bool StartThread(ThreadBody& body) noexcept {
  pthread_attr_t attributes;
  if (pthread_attr_init(&attributes) != 0) return false;
  pthread_t thread{};
  const bool has_started = pthread_attr_setstacksize(&attributes, kThreadStackSize) == 0 &&
                           pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED) == 0 &&
                           pthread_create(&thread, &attributes, Enter, &body) == 0;
  pthread_attr_destroy(&attributes);
  return has_started;
}

size_t CoreCount() noexcept { return std::min(AllowedCores(), CpuQuota("/proc/self")); }

}  // namespace offheap::os
