#include <uv.h>
// uv.h includes the Windows headers in the order that they need.
#include <process.h>

#include <algorithm>
#include <bitset>

#include "os/thread.h"

namespace offheap::os {
namespace {

unsigned __stdcall Enter(void* body) {
  static_cast<ThreadBody*>(body)->Run();
  return 0;
}

size_t AllowedCores(size_t all_cores) {
  DWORD_PTR allowed = 0;
  DWORD_PTR system = 0;
  // The masks are 0 for a process that spans several groups of processors.
  if (!GetProcessAffinityMask(GetCurrentProcess(), &allowed, &system) || allowed == 0) {
    return all_cores;
  }
  return std::bitset<64>(allowed).count();
}

// A container is a job object, whose cap is in ten-thousandths of all the cores.
size_t CappedCores(size_t all_cores) {
  constexpr DWORD kCapped =
      JOB_OBJECT_CPU_RATE_CONTROL_ENABLE | JOB_OBJECT_CPU_RATE_CONTROL_HARD_CAP;
  JOBOBJECT_CPU_RATE_CONTROL_INFORMATION rate{};
  if (!QueryInformationJobObject(nullptr, JobObjectCpuRateControlInformation, &rate, sizeof rate,
                                 nullptr) ||
      (rate.ControlFlags & kCapped) != kCapped) {
    return all_cores;
  }
  return (all_cores * rate.CpuRate + 9999) / 10000;
}

}  // namespace

bool StartThread(ThreadBody& body) noexcept {
  const uintptr_t thread = _beginthreadex(nullptr, static_cast<unsigned>(kThreadStackSize), Enter,
                                          &body, STACK_SIZE_PARAM_IS_A_RESERVATION, nullptr);
  if (thread == 0) return false;
  CloseHandle(reinterpret_cast<HANDLE>(thread));
  return true;
}

WakePlacement WakePlacement::OfThisThread() noexcept { return {}; }
void WakePlacement::AvoidThisCore() noexcept {}
void WakePlacement::Restore() const noexcept {}

size_t CoreCount() noexcept {
  const size_t all_cores = GetActiveProcessorCount(ALL_PROCESSOR_GROUPS);
  return std::max<size_t>(std::min(AllowedCores(all_cores), CappedCores(all_cores)), 1);
}

}  // namespace offheap::os
