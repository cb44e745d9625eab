#include "os/file_lock.h"
#include "os/win32.h"

namespace offheap::os {
namespace {

bool Lock(intptr_t file, uint64_t offset, DWORD flags) {
  OVERLAPPED place = At(offset);
  return LockFileEx(HandleOf(file), flags | LOCKFILE_FAIL_IMMEDIATELY, 0, 1, 0, &place) != 0;
}

}  // namespace

const int FileLocks::kBusy = UV_EBUSY;

FileLocks::~FileLocks() {
  if (file_ != -1) CloseHandle(HandleOf(file_));
}

int FileLocks::Open(int fd) noexcept {
  HANDLE process = GetCurrentProcess();
  HANDLE kept = nullptr;
  if (!DuplicateHandle(process, uv_get_osfhandle(fd), process, &kept, 0, FALSE,
                       DUPLICATE_SAME_ACCESS)) {
    return LastError();
  }
  file_ = reinterpret_cast<intptr_t>(kept);
  return 0;
}

int FileLocks::TryLock(uint64_t offset) const noexcept {
  if (Lock(file_, offset, LOCKFILE_EXCLUSIVE_LOCK)) return 1;
  const DWORD error = GetLastError();
  return error == ERROR_LOCK_VIOLATION ? 0 : uv_translate_sys_error(static_cast<int>(error));
}

void FileLocks::Unlock(uint64_t offset) const noexcept {
  OVERLAPPED place = At(offset);
  UnlockFileEx(HandleOf(file_), 0, 1, 0, &place);
}

// Windows can only be asked by trying. A shared lock keeps two who ask from seeing each other.
bool FileLocks::IsLockedByOther(uint64_t offset) const noexcept {
  if (!Lock(file_, offset, 0)) return true;
  Unlock(offset);
  return false;
}

}  // namespace offheap::os
