#pragma once

#include <cstddef>
#include <cstdint>

#include "os/fault_guard.h"

// The system calls for memory. Unless a function says otherwise, each address is page-aligned and
// each size is a whole, non-zero number of pages inside one range from Reserve.
namespace offheap::os {

constexpr size_t kHugePageSize = size_t{2} << 20;

size_t PageSize() noexcept;

// Reserves a range aligned to kHugePageSize, or returns null. Commit it before use. With
// `huge_pages`, touching one byte may make kHugePageSize bytes resident.
std::byte* Reserve(size_t size, bool huge_pages) noexcept;

// Changes that choice for pages that are not resident yet.
void AdviseHugePages(std::byte* address, size_t size, bool wanted) noexcept;

// Makes reserved or decommitted pages usable, as zeros. Returns false if the system refuses.
bool Commit(std::byte* address, size_t size) noexcept;

// Gives pages back. Nothing may touch them until the next Commit.
void Decommit(std::byte* address, size_t size) noexcept;

// Gives pages back but keeps the addresses readable and writable, even while another thread is
// using them.
void Discard(std::byte* address, size_t size) noexcept;

// Keeps a range that only stale pointers can reach out of child processes.
void HideFromChildren(std::byte* address, size_t size) noexcept;

// Ends a whole range from Reserve.
void Unreserve(std::byte* address, size_t size) noexcept;

enum class FileMode : uint8_t { kRead, kWrite, kPrivate };

struct FileMapping {
  std::byte* base = nullptr;    // Where the mapping starts, at or before the first byte asked for.
  size_t size = 0;              // From `base` to the last byte asked for.
  intptr_t file = 0;            // What the system needs to flush it, if anything.
  FaultGuard* guard = nullptr;  // Says whether some of the file was lost.
};

// Maps `size` > 0 bytes of an open file, from any `offset`, and guards them. The descriptor may be
// closed afterwards. Only kWrite may reach past the end of the file, which must then be grown.
// Returns 0, or a negative libuv error number.
int MapFile(int fd, uint64_t offset, size_t size, FileMode mode, FileMapping* mapping) noexcept;

// Makes a file at least `offset + size` bytes long, and claims that range as ClaimFileSpace does.
// It never shrinks the file, whoever else is growing it. Returns 0, or a negative libuv error
// number.
int GrowFile(int fd, uint64_t offset, uint64_t size) noexcept;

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
