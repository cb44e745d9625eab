#pragma once

#include <cstdint>
#include <string>

#include "os/temp_file.h"

// The system calls for reading a whole file and for replacing one. Paths are absolute, in UTF-8. A
// result is 0, or a negative libuv error number. Read, write and close as a TempFile.
namespace offheap::os {

// Opens a regular file for reading.
int OpenWholeFile(const std::string& path, TempFile* file, uint64_t* size);

// Whether a read or write with this result only has to be repeated.
bool IsInterruption(int64_t result) noexcept;

// A new file beside the one that it will replace.
struct Replacement {
  TempFile file = 0;
  bool is_open = false;
  std::string path;  // Empty unless the new file exists under it.
  std::string target;
};

// `target` need not exist. Where the system can, a link is followed and permissions are kept.
int CreateReplacement(const std::string& target, Replacement* replacement);

// Waits until what was written is on disk.
int SyncReplacement(const Replacement& replacement) noexcept;

// Closes the file, gives it the target's name in one step, and waits until that is on disk.
int CommitReplacement(Replacement* replacement);

// Closes and removes whatever has not been committed. Safe to repeat.
void AbandonReplacement(Replacement* replacement) noexcept;

}  // namespace offheap::os
