#include "data/job/spill_file.h"

#include <chrono>
#include <thread>

#include "schema/hash.h"

namespace offheap {
namespace {

// The waits double from 1 ms, so a call is given up after about a quarter of a second.
constexpr int kMaxRetries = 8;

template <typename Call>
int64_t Retry(const char* operation, const Call& call) {
  for (int retries = 0;; retries++) {
    const int64_t result = call();
    if (result >= 0) return result;
    const int error = static_cast<int>(result);
    if (!os::IsTransient(error) || retries == kMaxRetries) throw SpillError{operation, error};
    std::this_thread::sleep_for(std::chrono::milliseconds(1 << retries));
  }
}

template <typename Move, typename Byte>
void Transfer(const char* operation, Move move, os::TempFile file, uint64_t position, Byte* data,
              size_t size) {
  for (size_t done = 0; done < size;) {
    const int64_t moved =
        Retry(operation, [&] { return move(file, position + done, data + done, size - done); });
    if (moved == 0) throw SpillError{operation, SpillError::kDamaged};
    done += static_cast<size_t>(moved);
  }
}

// The position is part of it, so that a whole block in the wrong place is caught too.
uint64_t Checksum(uint64_t position, uint64_t link, Bytes block) {
  return HashBytes(block, HashWord(link, position));
}

}  // namespace

void SpillFile::WriteAt(uint64_t position, Bytes block, uint64_t link) {
  const os::TempFile file = File();
  const Header header{block.size, link, Checksum(position, link, block)};
  Transfer("write", os::WriteTempFile, file, position, reinterpret_cast<const uint8_t*>(&header),
           sizeof header);
  Transfer("write", os::WriteTempFile, file, position + sizeof header, block.data, block.size);
}

SpillBlock SpillFile::Read(uint64_t position, MutableBytes into) {
  const os::TempFile file = File();
  Header header{};
  Transfer("read", os::ReadTempFile, file, position, reinterpret_cast<uint8_t*>(&header),
           sizeof header);
  if (header.size > into.size) throw SpillError{"read", SpillError::kDamaged};
  const auto size = static_cast<size_t>(header.size);
  Transfer("read", os::ReadTempFile, file, position + sizeof header, into.data, size);
  if (header.checksum != Checksum(position, header.link, {into.data, size})) {
    throw SpillError{"read", SpillError::kDamaged};
  }
  return {size, header.link, position + sizeof header + size};
}

void SpillFile::Discard(uint64_t begin, uint64_t end) {
  if (begin < end) os::DiscardTempFile(File(), begin, end - begin);
}

void SpillFile::Close() {
  if (file_) os::CloseTempFile(*file_);
  file_.reset();
}

os::TempFile SpillFile::File() {
  const std::lock_guard<std::mutex> lock(opening_);
  if (!file_) {
    os::TempFile file = 0;
    Retry("open", [&] { return os::OpenTempFile(directory_, &file); });
    file_ = file;
  }
  return *file_;
}

}  // namespace offheap
