#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <mutex>
#include <new>

#include "os/fault_guard.h"

namespace offheap::os {
namespace {

// The handler reads these with no lock. The last two are set once, before it is installed.
std::atomic<FaultGuard*> all_guards{nullptr};
struct sigaction earlier_action;
uintptr_t page_size = 0;

struct FreeList {
  std::mutex mutex;
  FaultGuard* first = nullptr;
};

// Returns false unless `address` is guarded and can now be touched.
bool Recover(uintptr_t address) {
  for (FaultGuard* guard = all_guards; guard != nullptr; guard = guard->next) {
    const uintptr_t begin = guard->begin;
    const uintptr_t end = guard->end;
    // A guard that was reused between those two reads belongs to some other mapping.
    if (address < begin || address >= end || guard->begin != begin) continue;
    guard->has_faulted = 1;
    const uintptr_t page = address - address % page_size;
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the table holds addresses, to compare them.
    return mmap(reinterpret_cast<void*>(page), end - page, PROT_READ | PROT_WRITE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_NORESERVE, -1, 0) != MAP_FAILED;
  }
  return false;
}

// kill() and its relatives leave a code of 0 or less on Linux, and SI_USER on macOS.
bool WasSent(const siginfo_t& info) { return info.si_code <= 0 || info.si_code == SI_USER; }

void PassOn(int signal, siginfo_t* info, void* context) {
  const bool is_ignored = earlier_action.sa_handler == SIG_IGN;
  if (is_ignored && WasSent(*info)) return;
  if (is_ignored || earlier_action.sa_handler == SIG_DFL) {
    // The signal is blocked until this handler returns, and then ends the process.
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  } else if ((earlier_action.sa_flags & SA_SIGINFO) != 0) {
    earlier_action.sa_sigaction(signal, info, context);
  } else {
    earlier_action.sa_handler(signal);
  }
}

void OnFault(int signal, siginfo_t* info, void* context) {
  const int saved_errno = errno;
  const bool is_ours = !WasSent(*info) && Recover(reinterpret_cast<uintptr_t>(info->si_addr));
  errno = saved_errno;
  if (!is_ours) PassOn(signal, info, context);
}

FreeList* Install() {
  // Never destroyed: other threads may still be running when the process exits.
  alignas(FreeList) static std::byte storage[sizeof(FreeList)];
  page_size = static_cast<uintptr_t>(sysconf(_SC_PAGESIZE));
  struct sigaction action = {};
  action.sa_sigaction = OnFault;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART;
  sigaction(SIGBUS, nullptr, &earlier_action);
  sigaction(SIGBUS, &action, nullptr);
  return new (storage) FreeList;
}

FreeList& GetFreeList() {
  static FreeList* list = Install();
  return *list;
}

}  // namespace

FaultGuard* Guard(std::byte* base, size_t size) noexcept {
  FreeList& list = GetFreeList();
  const std::lock_guard lock(list.mutex);
  FaultGuard* guard = list.first;
  if (guard != nullptr) {
    list.first = guard->next_free;
  } else {
    guard = new (std::nothrow) FaultGuard;
    if (guard == nullptr) return nullptr;
    guard->next = all_guards;
    all_guards = guard;
  }
  guard->has_faulted = 0;
  guard->begin = reinterpret_cast<uintptr_t>(base);
  guard->end = reinterpret_cast<uintptr_t>(base) + size;
  return guard;
}

void Unguard(FaultGuard* guard) noexcept {
  FreeList& list = GetFreeList();
  const std::lock_guard lock(list.mutex);
  guard->end = 0;
  guard->next_free = list.first;
  list.first = guard;
}

}  // namespace offheap::os
