#pragma once

#include <cstddef>
#include <cstdint>

// The system calls for memory. Unless a function says otherwise, each address is page-aligned and
// each size is a whole, non-zero number of pages inside one range from Reserve.
namespace offheap::os {

constexpr size_t kHugePageSize = size_t{2} << 20;

size_t PageSize() noexcept;

// Reserves a range aligned to kHugePageSize, or returns null. Commit it before use.
std::byte* Reserve(size_t size, bool huge_pages) noexcept;

// Makes reserved or decommitted pages usable, as zeros. Returns false if the system refuses.
bool Commit(std::byte* address, size_t size) noexcept;

// Gives pages back. Nothing may touch them until the next Commit.
void Decommit(std::byte* address, size_t size) noexcept;

// Gives pages back but keeps the addresses readable and writable, even while another thread is
// using them.
void Discard(std::byte* address, size_t size) noexcept;

// Ends a whole range from Reserve.
void Unreserve(std::byte* address, size_t size) noexcept;

enum class FileMode : uint8_t { kRead, kWrite, kPrivate };

struct FileMapping {
  std::byte* base = nullptr;  // Where the mapping starts, at or before the first byte asked for.
  size_t size = 0;            // From `base` to the last byte asked for.
  intptr_t file = 0;          // What the system needs to flush it, if anything.
};

// Maps `size` > 0 bytes of an open file, from any `offset`, all inside the file. The descriptor
// may be closed afterwards. Returns 0, or a negative libuv error number.
int MapFile(int fd, uint64_t offset, size_t size, FileMode mode, FileMapping* mapping) noexcept;

// Claims disk space for a range of a file where the system can, so that a full disk is an error
// now rather than a fault later. Returns 0, or a negative libuv error number.
int ClaimFileSpace(int fd, uint64_t offset, uint64_t size) noexcept;

// Waits until any range inside `mapping` is on disk. Returns 0, or a negative libuv error number.
int FlushFile(const FileMapping& mapping, std::byte* address, size_t size) noexcept;

// As Discard, for a mapping: lets go of the file where the system can, and keeps the addresses.
void DiscardFile(const FileMapping& mapping) noexcept;

void UnmapFile(const FileMapping& mapping) noexcept;

// Keeps this library in the process for good. Node unloads an addon with the last thread that
// loaded it, which would lose the process-wide state.
void StayLoaded() noexcept;

}  // namespace offheap::os
