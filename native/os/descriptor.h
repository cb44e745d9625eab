#pragma once

namespace offheap::os {

// Whether a write at a position would go to the end of the file instead, because the descriptor is
// open for appending. False if that cannot be told, or if the descriptor is not open.
bool IgnoresPosition(int fd) noexcept;

}  // namespace offheap::os
