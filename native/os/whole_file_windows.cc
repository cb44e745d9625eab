#include <atomic>
#include <utility>

#include "os/whole_file.h"
#include "os/win32.h"

namespace offheap::os {

int OpenWholeFile(const std::string& path, TempFile* file, uint64_t* size) {
  HANDLE handle = CreateFileW(Widen(path).c_str(), GENERIC_READ,
                              FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, nullptr,
                              OPEN_EXISTING, FILE_FLAG_SEQUENTIAL_SCAN, nullptr);
  if (handle == INVALID_HANDLE_VALUE) return LastError();
  LARGE_INTEGER length;
  if (GetFileType(handle) != FILE_TYPE_DISK || !GetFileSizeEx(handle, &length)) {
    CloseHandle(handle);
    return UV_EINVAL;
  }
  *file = reinterpret_cast<TempFile>(handle);
  *size = static_cast<uint64_t>(length.QuadPart);
  return 0;
}

bool IsInterruption(int64_t /*result*/) noexcept { return false; }

int CreateReplacement(const std::string& target, Replacement* replacement) {
  static std::atomic<uint32_t> serial{0};
  replacement->target = target;
  for (;;) {
    std::string path = target.substr(0, target.rfind('\\') + 1) + ".offheap-arena-" +
                       std::to_string(GetCurrentProcessId()) + "-" + std::to_string(serial++) +
                       ".tmp";
    HANDLE handle = CreateFileW(Widen(path).c_str(), GENERIC_WRITE, 0, nullptr, CREATE_NEW,
                                FILE_ATTRIBUTE_NORMAL, nullptr);
    if (handle == INVALID_HANDLE_VALUE && GetLastError() == ERROR_FILE_EXISTS) continue;
    if (handle == INVALID_HANDLE_VALUE) return LastError();
    replacement->file = reinterpret_cast<TempFile>(handle);
    replacement->is_open = true;
    replacement->path = std::move(path);
    return 0;
  }
}

int SyncReplacement(const Replacement& replacement) noexcept {
  return FlushFileBuffers(HandleOf(replacement.file)) ? 0 : LastError();
}

int CommitReplacement(Replacement* replacement) {
  CloseHandle(HandleOf(replacement->file));
  replacement->is_open = false;
  if (!MoveFileExW(Widen(replacement->path).c_str(), Widen(replacement->target).c_str(),
                   MOVEFILE_REPLACE_EXISTING | MOVEFILE_WRITE_THROUGH)) {
    return LastError();
  }
  replacement->path.clear();
  return 0;
}

void AbandonReplacement(Replacement* replacement) noexcept {
  if (replacement->is_open) CloseHandle(HandleOf(replacement->file));
  replacement->is_open = false;
  try {
    if (!replacement->path.empty()) DeleteFileW(Widen(replacement->path).c_str());
  } catch (const std::bad_alloc&) {
    return;  // The file stays, as it would after a crash.
  }
  replacement->path.clear();
}

}  // namespace offheap::os
