#include "os/descriptor.h"

namespace offheap::os {

// Win32 has no call that returns the access rights of a handle.
bool IgnoresPosition(int /*fd*/) noexcept { return false; }

}  // namespace offheap::os
