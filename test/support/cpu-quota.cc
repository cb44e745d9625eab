// Prints the CPU quota of each folder that stands in for /proc/self, or 0 for none.
#include <cstdint>
#include <cstdio>

#include "os/cpu_quota.h"

int main(int count, char** arguments) {
  for (int index = 1; index < count; index++) {
    const size_t cores = offheap::os::CpuQuota(arguments[index]);
    printf("%zu\n", cores == SIZE_MAX ? 0 : cores);
  }
}
