#include "collections/saved/frames.h"

#include <algorithm>

#include "collections/saved/xxh64.h"
#include "collections/table/entry.h"

namespace offheap::saved {
namespace {

constexpr uint8_t kMagic[] = {0x89, 'O', 'H', 'M', 'A', 'P', '\r', '\n'};
constexpr uint32_t kVersion = 1;
constexpr size_t kHeaderSize = sizeof kMagic + sizeof kVersion;

constexpr size_t kSizeField = 4;
constexpr size_t kMaxPayload = size_t{256} << 10;
constexpr size_t kChecksumField = 8;

}  // namespace

FrameWriter::FrameWriter(const std::string& path)
    : frame_(kSizeField + kMaxPayload + kChecksumField) {
  const int error = os::CreateReplacement(path, &file_);
  if (error != 0) throw Failure{Outcome::kOpenFailed, error};
}

void FrameWriter::Write(Bytes bytes) {
  while (bytes.size > 0) {
    if (used_ == kMaxPayload) Flush();
    const size_t size = std::min(bytes.size, kMaxPayload - used_);
    CopyShort(&frame_[kSizeField + used_], bytes.data, size);
    used_ += size;
    bytes = {bytes.data + size, bytes.size - size};
  }
}

void FrameWriter::WriteNumber(uint64_t number) {
  if (number < 0x80 && used_ < kMaxPayload) {
    frame_[kSizeField + used_++] = static_cast<uint8_t>(number);
    return;
  }
  uint8_t bytes[table::kMaxVarintSize] = {};
  Write({bytes, static_cast<size_t>(table::WriteVarint(bytes, number) - bytes)});
}

void FrameWriter::Flush() {
  if (position_ == 0) {
    uint8_t header[kHeaderSize];
    std::memcpy(header, kMagic, sizeof kMagic);
    Store(header + sizeof kMagic, kVersion);
    Put({header, sizeof header});
  }
  checksum_ = Xxh64({&frame_[kSizeField], used_}, checksum_);
  Store(frame_.data(), static_cast<uint32_t>(used_));
  Store(&frame_[kSizeField + used_], checksum_);
  Put({frame_.data(), kSizeField + used_ + kChecksumField});
  used_ = 0;
}

void FrameWriter::Put(Bytes bytes) {
  while (bytes.size > 0) {
    const int64_t moved = os::WriteTempFile(file_.file, position_, bytes.data, bytes.size);
    if (os::IsInterruption(moved)) continue;
    if (moved <= 0) throw Failure{Outcome::kWriteFailed, moved};
    position_ += moved;
    bytes = {bytes.data + moved, bytes.size - moved};
  }
}

void FrameWriter::Commit() {
  Flush();
  int error = os::SyncReplacement(file_);
  if (error != 0) throw Failure{Outcome::kWriteFailed, error};
  error = os::CommitReplacement(&file_);
  if (error != 0) throw Failure{Outcome::kRenameFailed, error};
}

FrameReader::FrameReader(const std::string& path) {
  const int error = os::OpenWholeFile(path, &file_.handle, &file_.size);
  if (error != 0) throw Failure{Outcome::kOpenFailed, error};
  file_.is_open = true;
  frame_.resize(std::min<uint64_t>(file_.size, kMaxPayload) + kChecksumField);

  uint8_t header[kHeaderSize];
  Get({header, sizeof header});
  if (std::memcmp(header, kMagic, sizeof kMagic) != 0) throw Failure{Outcome::kNotOurs};
  const auto version = Load<uint32_t>(header + sizeof kMagic);
  if (version > kVersion) throw Failure{Outcome::kLaterVersion, version};
  if (version != kVersion) throw Failure{Outcome::kDamaged};
}

void FrameReader::Get(MutableBytes target) {
  if (target.size > file_.size - position_) throw Failure{Outcome::kDamaged};
  while (target.size > 0) {
    const int64_t moved = os::ReadTempFile(file_.handle, position_, target.data, target.size);
    if (os::IsInterruption(moved)) continue;
    if (moved < 0) throw Failure{Outcome::kReadFailed, moved};
    if (moved == 0) throw Failure{Outcome::kDamaged};
    position_ += moved;
    target = {target.data + moved, target.size - moved};
  }
}

void FrameReader::NextFrame() {
  uint8_t field[kSizeField];
  Get({field, sizeof field});
  const size_t size = Load<uint32_t>(field);
  if (size == 0 || size + kChecksumField > frame_.size()) throw Failure{Outcome::kDamaged};
  Get({frame_.data(), size + kChecksumField});
  checksum_ = Xxh64({frame_.data(), size}, checksum_);
  if (checksum_ != Load<uint64_t>(&frame_[size])) throw Failure{Outcome::kDamaged};
  at_ = frame_.data();
  end_ = at_ + size;
}

void FrameReader::Read(MutableBytes target) {
  while (target.size > 0) {
    if (at_ == end_) NextFrame();
    const size_t size = std::min(target.size, window().size);
    std::memcpy(target.data, at_, size);
    at_ += size;
    target = {target.data + size, target.size - size};
  }
}

uint64_t FrameReader::ReadNumber() {
  uint8_t bytes[table::kMaxVarintSize] = {};
  for (uint8_t& byte : bytes) {
    Read({&byte, 1});
    const uint8_t* at = bytes;
    if (byte < 0x80) return table::ReadVarint(at);
  }
  throw Failure{Outcome::kDamaged};
}

}  // namespace offheap::saved
