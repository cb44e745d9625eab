#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "memory/bytes.h"
#include "os/whole_file.h"

// A saved file is a header and a stream of bytes, cut into frames that each have a checksum.
// docs/saved-files.md has the format.
namespace offheap::saved {

// Why a save or a load ended. lib/collections/table/files.ts numbers these the same.
enum class Outcome : uint8_t {
  kDone,
  kNeedsMemory,
  kOpenFailed,
  kReadFailed,
  kWriteFailed,
  kRenameFailed,
  kNotOurs,
  kLaterVersion,
  kOtherTypes,
  kDamaged,
};

struct Failure {
  Outcome outcome;
  int64_t detail = 0;  // A libuv error number, a version, or a number of bytes.
};

// Writes a file that replaces another only at Commit. Its methods throw Failure.
class FrameWriter {
 public:
  explicit FrameWriter(const std::string& path);
  FrameWriter(const FrameWriter&) = delete;
  FrameWriter& operator=(const FrameWriter&) = delete;
  ~FrameWriter() { os::AbandonReplacement(&file_); }

  void Write(Bytes bytes);
  void WriteNumber(uint64_t number);
  void Commit();

 private:
  void Flush();
  void Put(Bytes bytes);

  std::vector<uint8_t> frame_;
  size_t used_ = 0;
  uint64_t checksum_ = 0;
  uint64_t position_ = 0;
  os::Replacement file_;
};

// Returns only bytes whose checksum was right. Its methods throw Failure.
class FrameReader {
 public:
  explicit FrameReader(const std::string& path);

  // What is left of the current frame.
  Bytes window() const { return {at_, static_cast<size_t>(end_ - at_)}; }
  void Skip(size_t size) { at_ += size; }

  // No less than the number of bytes that are left to read.
  uint64_t most_left() const { return file_.size - position_ + window().size; }

  void Read(MutableBytes target);
  uint64_t ReadNumber();

 private:
  struct File {
    File() = default;
    File(const File&) = delete;
    File& operator=(const File&) = delete;
    ~File() {
      if (is_open) os::CloseTempFile(handle);
    }

    os::TempFile handle = 0;
    uint64_t size = 0;
    bool is_open = false;
  };

  void NextFrame();
  void Get(MutableBytes target);

  File file_;
  std::vector<uint8_t> frame_;
  const uint8_t* at_ = nullptr;
  const uint8_t* end_ = nullptr;
  uint64_t checksum_ = 0;
  uint64_t position_ = 0;
};

}  // namespace offheap::saved
