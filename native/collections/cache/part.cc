#include "collections/cache/part.h"

namespace offheap::cache {
namespace {

uint8_t AfterUse(uint8_t flags) {
  return (flags & Header::kUses) == Header::kUses ? flags : flags + 1;
}

}  // namespace

Part::Part(const Options& options)
    : pages_(options.memory, state_),
      index_(pages_, state_),
      counters_(*options.counters),
      seal_(options.seal),
      seed_(options.seed),
      address_shift_(BitWidth((options.memory.size - 1) >> 32)) {
  Allow(options.memory.size, options.memory.size);
}

void Part::BeginChange() {
  if (seal_ == nullptr) return;
  seal_->store(0, std::memory_order_relaxed);
  // A process that is killed has made its writes in the order of its instructions, so it is enough
  // to keep the compiler from moving them.
  std::atomic_signal_fence(std::memory_order_seq_cst);
}

bool Part::Adopt(const State& state) {
  state_ = state;
  const auto is_sound = [&](const Queue& queue) {
    return queue.live_bytes <= queue.bytes && queue.bytes <= capacity_;
  };
  return is_sound(state_.small_queue) && is_sound(state_.main_queue) && used_bytes() <= capacity_ &&
         state_.count <= size_t{index_.size()} * Bucket::kSlots &&
         (index_.size() >= Index::kMinBuckets || used_bytes() == 0);
}

void Part::Reset() {
  BeginChange();
  state_ = {};
}

Header Part::HeaderAt(uint64_t position) const {
  const uint8_t* at = pages_.At(position);
  const uint8_t flags = *static_cast<const volatile uint8_t*>(at);
  Header::Buffer buffer;
  if (pages_.LeftInPage(position) < Header::kMaxSize) {
    buffer = {};
    pages_.Read(position, {buffer.data(), Header::SizeFor(flags)});
    at = buffer.data();
  }
  const Header header = Header::Decode(flags, at);
  Require(header.has(Header::kChecked) == (seal_ != nullptr) && SizeOf(header) <= used_bytes() &&
          std::max(header.key_size, header.value_size) <= Header::kMaxItemSize);
  return header;
}

uint32_t Part::TagAt(uint64_t position, const Header& header) const {
  position = pages_.Skip(position, header.size());
  if (header.key_size <= pages_.LeftInPage(position)) {
    return Key::Of({pages_.At(position), header.key_size}, seed_).tag();
  }
  std::array<uint8_t, Key::kPieceSize> buffer{};
  uint64_t hash = 0;
  for (size_t done = 0; done < header.key_size; done += buffer.size()) {
    const MutableBytes piece{buffer.data(), std::min(buffer.size(), header.key_size - done)};
    position = pages_.Read(position, piece);
    hash = HashOf(piece, seed_, hash);
  }
  return Key::TagOf(hash);
}

void Part::PrefetchFor(const Key& key) const noexcept {
  try {
    if (index_.size() != 0) index_.PrefetchFor(key.tag());
  } catch (const Damaged&) {
    return;  // The operation itself will find that out.
  }
}

Part::Entry Part::Find(const Key& key) {
  Entry entry{};
  const Slot slot = index_.Find(key.tag(), [&](Slot candidate) {
    pages_.PrefetchAfter(PositionOf(candidate));
    entry = EntryAt(candidate);
    return entry.header.key_size == key.bytes.size &&
           pages_.Equals(pages_.Skip(entry.position, entry.header.size()), key.bytes);
  });
  if (!slot) return {};
  Require(!entry.header.has(Header::kDead));
  if (!HasExpired(entry.header)) return entry;
  Remove(entry);
  ++counters_.expirations;
  return {};
}

std::optional<size_t> Part::Get(const Key& key, MutableBytes out, bool is_counted) {
  if (const Entry entry = Find(key); entry.slot) {
    const Header& header = entry.header;
    if (header.value_size > out.size) return header.value_size;
    out.size = header.value_size;
    pages_.Read(ValueOf(entry), out);
    // The copy is checked, since the file could change after a check of the original.
    if (IsIntact(header, key.hash, out)) {
      if (!is_counted) return out.size;
      ++counters_.hits;
      if (AfterUse(header.flags) != header.flags) *pages_.At(entry.position) = header.flags + 1;
      return out.size;
    }
    Remove(entry);
  }
  if (is_counted) ++counters_.misses;
  return std::nullopt;
}

Part::Outcome Part::Set(const Key& key, const Write& write) {
  const Entry old = Find(key);
  if (old.slot && write.only_if_absent) return Outcome::kMismatch;
  uint64_t expiry = Header::kNever;
  if (write.expected) {
    const bool is_expected = old.slot && old.header.value_size == write.expected->size &&
                             pages_.Equals(ValueOf(old), *write.expected);
    if (!is_expected) return Outcome::kMismatch;
    expiry = old.header.expiry;
  } else if (write.ttl_ms != 0) {
    expiry = std::min(Now() + write.ttl_ms, Header::kNever);
  }

  Header header = Header::For(key.bytes.size, write.value.size, expiry, seal_ != nullptr);
  if (seal_ != nullptr) header.checksum = ChecksumOf(key.hash, write.value, expiry);
  if (old.slot) {
    header.flags |= AfterUse(old.header.flags) & (Header::kUses | Header::kInMain);
    if (header.value_size == old.header.value_size && header.size() == old.header.size() &&
        expiry >= state_.earliest_expiry) {
      // No BeginChange: if this is left half done, the checksum fails and one entry is lost.
      WriteEntry(old.position, header, key.bytes, write.value);
      return Outcome::kStored;
    }
    Remove(old);
  }
  if (SizeOf(header) + (Index::kMinBuckets + 1) * sizeof(Bucket) > capacity_) {
    return Outcome::kNoRoom;
  }

  BeginChange();
  if (index_.size() == 0) {
    pages_.Open(state_.small_queue);
    pages_.Open(state_.main_queue);
    index_.Open();
  }
  if (!old.slot && index_.HasGhost(key.tag())) header.flags |= Header::kInMain;
  Add(key, header, write.value);
  return Outcome::kStored;
}

void Part::Add(const Key& key, const Header& header, Bytes value) {
  const size_t size = SizeOf(header);
  ExpireSome();
  Tidy(size);

  Queue& queue = QueueOf(header);
  const uint64_t position = queue.tail;
  pages_.Extend(queue, size);
  WriteEntry(position, header, key.bytes, value);
  queue.live_bytes += size;
  ++state_.count;
  if (header.has(Header::kExpires)) {
    const bool is_first = state_.expiring_count++ == 0;
    if (is_first || header.expiry < state_.earliest_expiry) state_.earliest_expiry = header.expiry;
  }
  Link({key.tag(), AddressOf(position)});
}

void Part::WriteEntry(uint64_t position, const Header& header, Bytes key, Bytes value) {
  Header::Buffer buffer;
  pages_.Write(pages_.Write(pages_.Write(position, header.Encode(buffer)), key), value);
}

void Part::Link(Index::Item item) {
  const Index::Item homeless = index_.Insert(item);
  if (homeless.tag == 0) return;
  const uint64_t position = uint64_t{homeless.address} << address_shift_;
  Retire(position, HeaderAt(position));
  ++counters_.evictions;
}

bool Part::Delete(const Key& key) {
  const Entry entry = Find(key);
  if (entry.slot) Remove(entry);
  return static_cast<bool>(entry.slot);
}

void Part::Remove(const Entry& entry) {
  Retire(entry.position, entry.header);
  entry.slot.Clear();
}

// The bytes stay in their queue until they reach its front.
void Part::Retire(uint64_t position, const Header& header) {
  BeginChange();
  Queue& queue = QueueOf(header);
  const uint64_t expiring = header.has(Header::kExpires) ? 1 : 0;
  Require(!header.has(Header::kDead) && queue.live_bytes >= SizeOf(header) && state_.count > 0 &&
          state_.expiring_count >= expiring);
  *pages_.At(position) = header.flags | Header::kDead;
  queue.live_bytes -= SizeOf(header);
  --state_.count;
  state_.expiring_count -= expiring;
}

size_t Part::ListTags(uint32_t first, uint32_t last, MutableBytes out) const {
  size_t size = 0;
  index_.ForEach([&](Slot slot) {
    const uint32_t tag = slot.tag();
    if (tag - first > last - first) return;
    if (size + sizeof tag <= out.size) Store(out.data + size, tag);
    size += sizeof tag;
  });
  return size;
}

size_t Part::ReadTag(uint32_t tag, MutableBytes out) {
  size_t size = 0;
  index_.Find(tag, [&](Slot slot) {
    const Entry entry = EntryAt(slot);
    const Header& header = entry.header;
    if (header.has(Header::kDead) || HasExpired(header)) return false;
    const size_t both = size_t{header.key_size} + header.value_size;
    if (size + 8 + both <= out.size) {
      uint8_t* const key = out.data + size + 8;
      Store(key - 8, header.key_size);
      Store(key - 4, header.value_size);
      pages_.Read(pages_.Skip(entry.position, header.size()), {key, both});
      const Key read = Key::Of({key, header.key_size}, seed_);
      const Bytes value{key + header.key_size, header.value_size};
      if (read.tag() != tag || !IsIntact(header, read.hash, value)) return false;
    }
    size += 8 + both;
    return false;
  });
  return size;
}

}  // namespace offheap::cache
