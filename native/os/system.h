#pragma once

// Two definitions let a Linux machine test what other systems run. OFFHEAP_PORTABLE_CALLS leaves
// out the calls that only Linux has, and OFFHEAP_PAGE_SIZE pretends that pages have that many
// bytes.
#if defined(__linux__) && !defined(OFFHEAP_PORTABLE_CALLS)
#define OFFHEAP_LINUX_CALLS
#endif
