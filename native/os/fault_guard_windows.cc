#include "os/fault_guard.h"

namespace offheap::os {

// Windows refuses to cut a file that is mapped, so the flag is never set.
FaultGuard* Guard(std::byte* /*base*/, size_t /*size*/) noexcept {
  static FaultGuard never;
  return &never;
}

void Unguard(FaultGuard* /*guard*/) noexcept {}

}  // namespace offheap::os
