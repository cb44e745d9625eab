#pragma once

#include <cstddef>

namespace offheap::os {

// The smallest CPU quota of a process's control groups and their parents, in whole cores rounded
// up, or SIZE_MAX if it has none. `process` is its folder in /proc. Only for POSIX systems.
size_t CpuQuota(const char* process) noexcept;

}  // namespace offheap::os
