#include "collections/table/table.h"

#include <utility>

#include "collections/table/lookahead.h"

namespace offheap::table {
namespace {

// A larger value gets a page to itself, which no sweep has to move.
constexpr size_t kMaxPackedValueSize = size_t{64} << 10;

struct Relocation {
  uint64_t owner;  // A hash, or the location of an entry.
  Location from;
  Location to;
};

}  // namespace

// Points the index, and a far value, at an entry's new place.
class Table::EntryMover final : public Log::Mover {
 public:
  explicit EntryMover(Table& table) : table_(table), pending_({}, Update{table}) {}

  void Moved(Location from, Location to) noexcept override {
    const Entry entry = table_.entries_.At(to);
    const uint64_t hash = table_.hash_(entry.key());
    table_.index_.PrefetchSlot(hash);
    if (entry.is_far()) Prefetch(table_.values_.AddressOf(LoadLocation(entry.value_data())));
    pending_.Push({hash, from, to});
  }

  void Flush() noexcept override { pending_.Flush(); }

 private:
  struct Update {
    Table& table;
    void operator()(const Relocation& it) const {
      table.index_.Move(it.owner, it.from, it.to);
      const Entry entry = table.entries_.At(it.to);
      if (!entry.is_far()) return;
      StoreLocation(table.values_.At(LoadLocation(entry.value_data())).key_data, it.to);
    }
  };

  Table& table_;
  Lookahead<Relocation, Update> pending_;
};

// Points an entry at its far value's new place.
class Table::ValueMover final : public Log::Mover {
 public:
  explicit ValueMover(Table& table) : table_(table), pending_({}, Update{table}) {}

  void Moved(Location from, Location to) noexcept override {
    const Location owner = LoadLocation(table_.values_.At(to).key_data);
    Prefetch(table_.entries_.AddressOf(owner));
    pending_.Push({owner, from, to});
  }

  void Flush() noexcept override { pending_.Flush(); }

 private:
  struct Update {
    Table& table;
    void operator()(const Relocation& it) const {
      StoreLocation(table.entries_.At(it.owner).value_data(), it.to);
    }
  };

  Table& table_;
  Lookahead<Relocation, Update> pending_;
};

Table::Table(const std::shared_ptr<Meter>& meter, Format format, const SeededHash& hash)
    : entries_(meter, format, Index::kLocationBits),
      values_(meter, {kLocationSize, Format::kVariable}, 8 * kLocationSize),
      index_(meter, entries_, hash),
      hash_(hash) {}

bool Table::IsLarge(size_t value_size) const {
  return value_size > kMaxPackedValueSize && entries_.format().value_size == Format::kVariable;
}

uint8_t* Table::AppendFar(Log::Room room, Location owner, uint8_t* link, size_t size) noexcept {
  uint8_t key[kLocationSize];
  StoreLocation(key, owner);
  uint8_t* value = nullptr;
  StoreLocation(link, values_.Append(std::move(room), {key, sizeof key}, size, 0, &value));
  return value;
}

uint8_t* Table::Insert(Bytes key, uint64_t hash, size_t value_size) {
  const bool is_far = IsLarge(value_size);
  const size_t near_size = is_far ? kLocationSize : value_size;
  Index::Room index_room = index_.Prepare(hash);
  Log::Room room = entries_.Prepare(key.size, near_size);
  Log::Room far_room = is_far ? values_.Prepare(kLocationSize, value_size, true) : Log::Room{};

  uint8_t* value = nullptr;
  const Location location =
      entries_.Append(std::move(room), key, near_size, is_far ? Entry::kFar : 0, &value);
  index_.Insert(std::move(index_room), hash, location);
  size_++;
  return is_far ? AppendFar(std::move(far_room), location, value, value_size) : value;
}

void Table::Replace(Location location, Bytes value) {
  const Entry entry = entries_.At(location);
  const Location far = entry.is_far() ? LoadLocation(entry.value_data()) : 0;
  if (!IsLarge(value.size) && entries_.CanResize(location, value.size)) {
    entries_.MakeWritable(location);
    if (far != 0) values_.MakeRemovable(far);
    CopyItem(entries_.Resize(location, value.size, 0), value);
    if (far != 0) values_.Remove(far);
  } else if (far != 0 && values_.CanResize(far, value.size)) {
    values_.MakeWritable(far);
    CopyItem(values_.Resize(far, value.size, 0), value);
  } else {
    Log::Room room = values_.Prepare(kLocationSize, value.size, IsLarge(value.size));
    entries_.MakeWritable(location);
    // The new value may join the old one's page, which then is written to and not freed.
    if (far != 0) room.chunk ? values_.MakeRemovable(far) : values_.MakeWritable(far);
    uint8_t* link = entries_.Resize(location, kLocationSize, Entry::kFar);
    CopyItem(AppendFar(std::move(room), location, link, value.size), value);
    if (far != 0) values_.Remove(far);
  }
  SweepIfDue();
}

void Table::Remove(Location location, uint64_t hash) {
  if (size_ == 1) return Clear();
  const Entry entry = entries_.At(location);
  const Location far = entry.is_far() ? LoadLocation(entry.value_data()) : 0;
  entries_.MakeRemovable(location);
  if (far != 0) values_.MakeRemovable(far);

  index_.Remove(hash, location);
  entries_.Remove(location);
  if (far != 0) values_.Remove(far);
  size_--;
  SweepIfDue();
}

void Table::Clear() noexcept {
  index_.Clear();
  entries_.Clear();
  values_.Clear();
  size_ = 0;
}

bool Table::Next(Log::Position* position, Bytes* key, Bytes* value) const {
  const std::optional<Entry> entry = entries_.Next(position);
  if (!entry) return false;
  *key = entry->key();
  *value = ValueOf(*entry);
  return true;
}

void Table::SweepIfDue() noexcept {
  if (entries_.IsSweepDue() && *snapshots_ == 0) {
    EntryMover mover(*this);
    entries_.Sweep(mover);
  }
  if (values_.IsSweepDue() && *snapshots_ == 0) {
    ValueMover mover(*this);
    values_.Sweep(mover);
  }
}

bool Table::Squeeze() noexcept {
  if (*snapshots_ != 0) return false;
  if (ValueMover mover(*this); values_.Squeeze(mover)) return true;
  EntryMover mover(*this);
  return entries_.Squeeze(mover);
}

}  // namespace offheap::table
