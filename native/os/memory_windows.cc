#include "os/memory.h"
#include "os/win32.h"

namespace offheap::os {
namespace {

const SYSTEM_INFO& System() {
  static const SYSTEM_INFO info = [] {
    SYSTEM_INFO result;
    GetSystemInfo(&result);
    return result;
  }();
  return info;
}

// Making a writable section grows its file to `end`, and never shrinks it.
HANDLE GrowingSection(HANDLE file, uint64_t end) {
  return CreateFileMappingW(file, nullptr, PAGE_READWRITE, static_cast<DWORD>(end >> 32),
                            static_cast<DWORD>(end), nullptr);
}

}  // namespace

size_t PageSize() noexcept { return System().dwPageSize; }

// Large pages need a privilege that services do not have, so `huge_pages` has no effect.
std::byte* Reserve(size_t size, bool /*huge_pages*/) noexcept {
  void* base = VirtualAlloc(nullptr, size + kHugePageSize, MEM_RESERVE, PAGE_READWRITE);
  if (base == nullptr) return nullptr;
  const auto address = reinterpret_cast<uintptr_t>(base);
  return static_cast<std::byte*>(base) + (kHugePageSize - address % kHugePageSize) % kHugePageSize;
}

void AdviseHugePages(std::byte* /*address*/, size_t /*size*/, bool /*wanted*/) noexcept {}

void HideFromChildren(std::byte* /*address*/, size_t /*size*/) noexcept {}

bool Commit(std::byte* address, size_t size) noexcept {
  return VirtualAlloc(address, size, MEM_COMMIT, PAGE_READWRITE) != nullptr;
}

void Decommit(std::byte* address, size_t size) noexcept {
  VirtualFree(address, size, MEM_DECOMMIT);
}

// Decommitting and committing again would leave a moment in which another thread faults. A reset
// page reads as its old bytes or as zeros; unlocking it takes it out of the working set.
void Discard(std::byte* address, size_t size) noexcept {
  VirtualAlloc(address, size, MEM_RESET, PAGE_READWRITE);
  VirtualUnlock(address, size);
}

void Unreserve(std::byte* address, size_t /*size*/) noexcept {
  MEMORY_BASIC_INFORMATION range;
  if (VirtualQuery(address, &range, sizeof range) != 0) {
    VirtualFree(range.AllocationBase, 0, MEM_RELEASE);
  }
}

int MapFile(int fd, uint64_t offset, size_t size, FileMode mode, FileMapping* mapping) noexcept {
  // Descriptors belong to the C runtime inside node.exe, so only libuv can look one up.
  HANDLE file = uv_get_osfhandle(fd);
  const bool writes = mode == FileMode::kWrite;
  HANDLE section = writes ? GrowingSection(file, offset + size)
                          : CreateFileMappingW(file, nullptr, PAGE_WRITECOPY, 0, 0, nullptr);
  if (section == nullptr) return LastError();

  const size_t lead = offset % System().dwAllocationGranularity;
  const uint64_t start = offset - lead;
  const DWORD access =
      writes ? FILE_MAP_WRITE : (mode == FileMode::kRead ? FILE_MAP_READ : FILE_MAP_COPY);
  void* base = MapViewOfFile(section, access, static_cast<DWORD>(start >> 32),
                             static_cast<DWORD>(start), lead + size);
  int error = base == nullptr ? LastError() : 0;
  CloseHandle(section);

  HANDLE kept = nullptr;
  HANDLE process = GetCurrentProcess();
  if (error == 0 && writes &&
      !DuplicateHandle(process, file, process, &kept, 0, FALSE, DUPLICATE_SAME_ACCESS)) {
    error = LastError();
    UnmapViewOfFile(base);
  }
  if (error == 0) {
    *mapping = {static_cast<std::byte*>(base), lead + size, reinterpret_cast<intptr_t>(kept),
                Guard(nullptr, 0)};
  }
  return error;
}

int GrowFile(int fd, uint64_t offset, uint64_t size) noexcept {
  HANDLE section = GrowingSection(uv_get_osfhandle(fd), offset + size);
  if (section == nullptr) return LastError();
  CloseHandle(section);
  return 0;
}

// Extending a file already claims the space.
int ClaimFileSpace(int /*fd*/, uint64_t /*offset*/, uint64_t /*size*/) noexcept { return 0; }

int FlushFile(const FileMapping& mapping, std::byte* address, size_t size) noexcept {
  if (mapping.file == 0) return 0;
  const bool flushed =
      FlushViewOfFile(address, size) && FlushFileBuffers(reinterpret_cast<HANDLE>(mapping.file));
  return flushed ? 0 : LastError();
}

// A view cannot be swapped for zeros in one step, so the file stays mapped until UnmapFile.
void DiscardFile(const FileMapping& mapping) noexcept { VirtualUnlock(mapping.base, mapping.size); }

void UnmapFile(const FileMapping& mapping) noexcept {
  UnmapViewOfFile(mapping.base);
  if (mapping.file != 0) CloseHandle(reinterpret_cast<HANDLE>(mapping.file));
}

void StayLoaded() noexcept {
  HMODULE self = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     reinterpret_cast<LPCWSTR>(&System()), &self);
}

}  // namespace offheap::os
