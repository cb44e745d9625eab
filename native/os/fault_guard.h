#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

// Touching a page of a mapped file that the system cannot supply, because the file was cut short or
// the disk has failed, would end the process. In a guarded range it instead sets a flag, and from
// that page on the range becomes private zeros. Read the flag after the bytes, never before.
namespace offheap::os {

struct FaultGuard {
  std::atomic<uint8_t> has_faulted{0};
  std::atomic<uintptr_t> begin{0};
  std::atomic<uintptr_t> end{0};
  FaultGuard* next = nullptr;       // Of all guards. They are never freed.
  FaultGuard* next_free = nullptr;  // Of those that are not in use.
};

// Guards a page-aligned mapping until Unguard. Returns null if there is no memory for that. The
// first call installs the signal handler, which passes other faults to the handler before it.
FaultGuard* Guard(std::byte* base, size_t size) noexcept;

// Call it before the range is unmapped.
void Unguard(FaultGuard* guard) noexcept;

}  // namespace offheap::os
