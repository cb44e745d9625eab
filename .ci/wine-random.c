// The one function of bcryptprimitives.dll that vitest's native code needs. Wine 8 lacks the DLL.
#include <windows.h>

// RtlGenRandom, under the name that advapi32 exports.
BOOLEAN NTAPI SystemFunction036(PVOID buffer, ULONG size);

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE buffer, SIZE_T size) {
  return SystemFunction036(buffer, (ULONG)size);
}
