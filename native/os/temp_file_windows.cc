// uv.h includes the Windows headers in the order that they need.
#include <uv.h>
#include <winioctl.h>

#include <algorithm>
#include <atomic>

#include "os/temp_file.h"
#include "os/win32.h"

namespace offheap::os {
namespace {

constexpr size_t kMaxTransfer = size_t{1} << 30;

}  // namespace

int OpenTempFile(const std::string& directory, TempFile* file) {
  static std::atomic<uint32_t> serial{0};
  for (;;) {
    const std::wstring path =
        Widen(directory + "\\offheap-arena-" + std::to_string(GetCurrentProcessId()) + "-" +
              std::to_string(serial++));
    // With no sharing, nobody else can open the file while it exists.
    HANDLE handle = CreateFileW(path.c_str(), GENERIC_READ | GENERIC_WRITE, 0, nullptr, CREATE_NEW,
                                FILE_ATTRIBUTE_TEMPORARY | FILE_FLAG_DELETE_ON_CLOSE, nullptr);
    if (handle != INVALID_HANDLE_VALUE) {
      *file = reinterpret_cast<TempFile>(handle);
      return 0;
    }
    if (GetLastError() != ERROR_FILE_EXISTS) return LastError();
  }
}

int64_t WriteTempFile(TempFile file, uint64_t position, const uint8_t* data, size_t size) noexcept {
  OVERLAPPED place = At(position);
  DWORD moved = 0;
  const auto wanted = static_cast<DWORD>(std::min(size, kMaxTransfer));
  if (WriteFile(HandleOf(file), data, wanted, &moved, &place)) return moved;
  return LastError();
}

int64_t ReadTempFile(TempFile file, uint64_t position, uint8_t* data, size_t size) noexcept {
  OVERLAPPED place = At(position);
  DWORD moved = 0;
  const auto wanted = static_cast<DWORD>(std::min(size, kMaxTransfer));
  if (ReadFile(HandleOf(file), data, wanted, &moved, &place)) return moved;
  return GetLastError() == ERROR_HANDLE_EOF ? 0 : LastError();
}

void DiscardTempFile(TempFile file, uint64_t position, uint64_t size) noexcept {
  const auto control = [&](DWORD code, void* input, DWORD input_size) {
    DWORD returned = 0;
    return DeviceIoControl(HandleOf(file), code, input, input_size, nullptr, 0, &returned, nullptr);
  };
  // In a file that is not sparse, the zeros would be written out.
  if (!control(FSCTL_SET_SPARSE, nullptr, 0)) return;
  FILE_ZERO_DATA_INFORMATION range{};
  range.FileOffset.QuadPart = static_cast<LONGLONG>(position);
  range.BeyondFinalZero.QuadPart = static_cast<LONGLONG>(position + size);
  control(FSCTL_SET_ZERO_DATA, &range, sizeof range);
}

void CloseTempFile(TempFile file) noexcept { CloseHandle(HandleOf(file)); }

bool IsTransient(int error) noexcept {
  return error == UV_EAGAIN || error == UV_EBUSY || error == UV_ENOMEM || error == UV_ENOBUFS ||
         error == UV_ETIMEDOUT || error == UV_EMFILE;
}

}  // namespace offheap::os
