#pragma once

// uv.h includes the Windows headers in the order that they need.
#include <uv.h>

#include <cstdint>
#include <string>

// What the *_windows.cc files share.
namespace offheap::os {

inline HANDLE HandleOf(intptr_t file) { return reinterpret_cast<HANDLE>(file); }

// As libuv's negative code.
inline int LastError() { return uv_translate_sys_error(static_cast<int>(GetLastError())); }

inline OVERLAPPED At(uint64_t position) {
  OVERLAPPED place{};
  place.Offset = static_cast<DWORD>(position);
  place.OffsetHigh = static_cast<DWORD>(position >> 32);
  return place;
}

inline std::wstring Widen(const std::string& text) {
  const int size = static_cast<int>(text.size());
  std::wstring wide(text.size(), L'\0');
  wide.resize(MultiByteToWideChar(CP_UTF8, 0, text.data(), size, wide.data(), size));
  return wide;
}

}  // namespace offheap::os
