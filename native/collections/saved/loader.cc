#include "collections/saved/loader.h"

#include <array>
#include <stdexcept>
#include <utility>

namespace offheap::saved {
namespace {

constexpr uint64_t kMaxItemSize = uint64_t{1} << 30;
// Of another signature, this much is enough to say what the file holds.
constexpr size_t kMaxShownSignature = 4096;
constexpr size_t kMaxUncheckedKeySize = 4096;

void Require(bool condition) {
  if (!condition) throw Failure{Outcome::kDamaged};
}

}  // namespace

bool ItemRule::AllowsSize(uint64_t size) const {
  return is_fixed ? size == min_size : size >= min_size && size <= kMaxItemSize;
}

bool ItemRule::AllowsBytes(Bytes item) const {
  size_t last = min_size;
  for (const uint32_t offset : offsets) {
    const size_t next = Load<uint32_t>(item.data + offset);
    if (next < last) return false;
    last = next;
  }
  return last <= item.size;
}

Loader::Loader(std::shared_ptr<table::Store> store, std::string path, std::string signature,
               ItemRule keys, ItemRule values)
    : store_(std::move(store)),
      path_(std::move(path)),
      signature_(std::move(signature)),
      keys_(std::move(keys)),
      values_(std::move(values)) {}

void Loader::Run(const std::function<void()>& check) {
  if (!store_) throw std::logic_error("the loader is closed");
  if (!reader_) ReadHead(reader_.emplace(path_));
  FrameReader& reader = reader_.value();
  while (entries_left_ > 0) {
    if (!spanning_ && LoadBatch(reader)) continue;
    check();
    LoadSpanning(reader);
  }
  Require(reader.most_left() == 0);
}

void Loader::Close() noexcept {
  reader_.reset();
  spanning_.reset();
  store_.reset();
}

void Loader::ReadHead(FrameReader& reader) {
  const uint64_t size = reader.ReadNumber();
  found_signature_.resize(std::min<uint64_t>(size, signature_.size() + kMaxShownSignature));
  reader.Read({reinterpret_cast<uint8_t*>(found_signature_.data()), found_signature_.size()});
  if (found_signature_ != signature_) throw Failure{Outcome::kOtherTypes};
  entries_left_ = reader.ReadNumber();
  Require(entries_left_ <= reader.most_left() / (2 + keys_.min_size + values_.min_size));
}

uint8_t* Loader::Insert(Bytes key, uint64_t hash, size_t value_size) {
  table::Table& table = store_->ShardFor(hash).table;
  Require(keys_.AllowsBytes(key) && table.Find(key, hash) == 0);
  uint8_t* value = table.Insert(key, hash, value_size);
  entries_left_--;
  return value;
}

bool Loader::LoadBatch(FrameReader& reader) {
  struct Parsed {
    Bytes key;
    size_t value_size;
    uint64_t hash;
  };
  std::array<Parsed, 32> batch;
  size_t count = 0;
  const Bytes window = reader.window();
  const uint8_t* at = window.data;
  const auto left = [&] { return window.size - static_cast<size_t>(at - window.data); };
  while (count < std::min<uint64_t>(batch.size(), entries_left_) &&
         left() >= 2 * table::kMaxVarintSize) {
    const uint64_t key_size = table::ReadVarint(at);
    const uint64_t value_size = table::ReadVarint(at);
    Require(keys_.AllowsSize(key_size) && values_.AllowsSize(value_size));
    if (key_size + value_size > left()) break;
    const Bytes key{at, key_size};
    const uint64_t hash = store_->Hash(key);
    store_->ShardFor(hash).table.PrefetchSlot(hash);
    batch[count++] = {key, value_size, hash};
    at += key_size + value_size;
  }
  for (size_t index = 0; index < count; index++) {
    const auto& [key, value_size, hash] = batch[index];
    const Bytes value{key.data + key.size, value_size};
    Require(values_.AllowsBytes(value));
    table::CopyItem(Insert(key, hash, value_size), value);
    reader.Skip(value.data + value.size - reader.window().data);
  }
  return count > 0;
}

void Loader::LoadSpanning(FrameReader& reader) {
  if (!spanning_) {
    const uint64_t key_size = reader.ReadNumber();
    const uint64_t value_size = reader.ReadNumber();
    Require(keys_.AllowsSize(key_size) && values_.AllowsSize(value_size));
    Require(key_size + value_size <= reader.most_left());
    spanning_ = Spanning{key_size, value_size, nullptr};
  }
  Spanning& entry = *spanning_;
  if (!entry.key) {
    // A few bytes for a moment must not refuse a file whose entries fit.
    using Need = table::Chunk::Need;
    const Need need = entry.key_size < kMaxUncheckedKeySize ? Need::kForced : Need::kLimited;
    entry.key = table::Chunk::Allocate(store_->meter(), entry.key_size + 1, need);
    reader.Read({entry.key->data(), entry.key_size});
  }
  const Bytes key{entry.key->data(), entry.key_size};
  const MutableBytes value{Insert(key, store_->Hash(key), entry.value_size), entry.value_size};
  reader.Read(value);
  Require(values_.AllowsBytes(value));
  spanning_.reset();
}

}  // namespace offheap::saved
