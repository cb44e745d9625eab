#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

// The system calls for temporary files. A negative result is a libuv error number.
namespace offheap::os {

using TempFile = intptr_t;

// Makes a file in a directory (UTF-8) that no other user can open, that no child process inherits,
// and that goes away with this process however it ends.
int OpenTempFile(const std::string& directory, TempFile* file);

// Both return the number of bytes moved, which may be less than `size`. Threads may share a file.
int64_t WriteTempFile(TempFile file, uint64_t position, const uint8_t* data, size_t size) noexcept;
int64_t ReadTempFile(TempFile file, uint64_t position, uint8_t* data, size_t size) noexcept;

// Gives the disk space of a range back, where the system can.
void DiscardTempFile(TempFile file, uint64_t position, uint64_t size) noexcept;

void CloseTempFile(TempFile file) noexcept;

// Whether the same call may work a moment later.
bool IsTransient(int error) noexcept;

}  // namespace offheap::os
