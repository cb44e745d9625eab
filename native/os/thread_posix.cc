#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>

#include "os/cpu_quota.h"
#include "os/system.h"
#include "os/thread.h"

#ifdef OFFHEAP_LINUX_CALLS
#include <sys/syscall.h>
#endif

namespace offheap::os {
namespace {

void* Enter(void* body) {
#ifdef OFFHEAP_LINUX_CALLS
  pthread_setname_np(pthread_self(), "offheap-arena");
#endif
  static_cast<ThreadBody*>(body)->Run();
  return nullptr;
}

size_t AllowedCores() {
#ifdef OFFHEAP_LINUX_CALLS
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

#ifdef OFFHEAP_LINUX_CALLS

WakePlacement WakePlacement::OfThisThread() noexcept {
  return {static_cast<int>(syscall(SYS_gettid))};
}

void WakePlacement::AvoidThisCore() noexcept {
  avoided_core = -1;
  const int core = sched_getcpu();
  cpu_set_t cores;
  if (core < 0 || sched_getaffinity(thread_id, sizeof cores, &cores) != 0) return;
  if (!CPU_ISSET(core, &cores) || CPU_COUNT(&cores) < 2) return;
  CPU_CLR(core, &cores);
  if (sched_setaffinity(thread_id, sizeof cores, &cores) == 0) avoided_core = core;
}

void WakePlacement::Restore() const noexcept {
  cpu_set_t cores;
  if (avoided_core < 0 || sched_getaffinity(0, sizeof cores, &cores) != 0) return;
  CPU_SET(avoided_core, &cores);
  sched_setaffinity(0, sizeof cores, &cores);
}

#else

WakePlacement WakePlacement::OfThisThread() noexcept { return {}; }
void WakePlacement::AvoidThisCore() noexcept {}
void WakePlacement::Restore() const noexcept {}

#endif

size_t CoreCount() noexcept { return std::min(AllowedCores(), CpuQuota("/proc/self")); }

}  // namespace offheap::os
