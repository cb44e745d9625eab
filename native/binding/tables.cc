// Maps and sets. lib/collections/table/native.ts describes each function.
#include <memory>
#include <stdexcept>
#include <utility>

#include "binding/arguments.h"
#include "binding/exports.h"
#include "binding/scratch.h"
#include "collections/table/store.h"

namespace offheap {
namespace {

using table::Location;
using table::Table;
using TableStore = table::Store;

enum Status : uint8_t { kNo, kYes, kClosed, kNeedsRoom, kNeedsMemory };
enum Mode : uint8_t { kAlways, kIfAbsent, kIfEqual };
enum NumberSlot : uint8_t { kByteSize, kNeeded, kCount, kShard, kSequence, kLocation, kStamp };

void CheckSize(Bytes item, uint32_t size) {
  if (size != table::Format::kVariable && item.size != size) {
    throw std::out_of_range("item of the wrong size");
  }
}

// Runs `work(table, hash, location)` for the staged key, under its lock.
template <typename Work>
int32_t WithKey(Client& client, Work work) {
  const TableStore* store = client.tables.Find(client.scratch.words.target);
  if (store == nullptr) return kClosed;
  const Bytes key = client.scratch.key();
  const uint64_t hash = store->Hash(key);
  TableStore::Shard& shard = store->ShardFor(hash);
  const TableStore::Lock lock = store->Enter(shard);
  if (store->is_closed()) return kClosed;
  return work(shard.table, hash, shard.table.Find(key, hash));
}

// Runs an operation that may change how much memory the store holds, and reports that.
template <int32_t (*Operation)(Client&, TableStore&)>
int32_t Metered(Client& client) {
  double* numbers = client.scratch.words.numbers;
  TableStore* store = client.tables.Find(client.scratch.words.target);
  if (store == nullptr) return kClosed;
  int32_t status = kNeedsMemory;
  try {
    status = Operation(client, *store);
  } catch (const table::OverLimit& refusal) {
    numbers[kNeeded] = static_cast<double>(refusal.needed);
  } catch (const std::bad_alloc&) {
    status = kStatusOutOfMemory;
  }
  numbers[kByteSize] = static_cast<double>(store->meter()->used());
  return status;
}

int32_t Has(Client& client) {
  return WithKey(client, [](Table&, uint64_t, Location found) { return found != 0 ? kYes : kNo; });
}

int32_t Get(Client& client) {
  Scratch& scratch = client.scratch;
  return WithKey(client, [&](const Table& table, uint64_t, Location found) {
    if (found == 0) return kNo;
    const size_t staged = size_t{scratch.words.key_size} + scratch.words.value_size;
    return scratch.ReplyAt(staged, table.ValueAt(found)) ? kYes : kNeedsRoom;
  });
}

int32_t Put(Client& client, TableStore& store) {
  const Scratch& scratch = client.scratch;
  const Bytes key = scratch.key();
  const Bytes value = scratch.value();
  const int32_t mode = scratch.words.mode;
  CheckSize(key, store.format().key_size);
  CheckSize(value, store.format().value_size);
  return WithKey(client, [&](Table& table, uint64_t hash, Location found) {
    if (found == 0) {
      if (mode == kIfEqual) return kNo;
      table::CopyItem(table.Insert(key, hash, value.size), value);
      return kYes;
    }
    if (mode == kIfAbsent) return kNo;
    if (mode == kIfEqual) {
      const Bytes stored = table.ValueAt(found);
      const Bytes expected = scratch.extra();
      if (stored.size != expected.size) return kNo;
      if (std::memcmp(stored.data, expected.data, stored.size) != 0) return kNo;
    }
    table.Replace(found, value);
    return kYes;
  });
}

int32_t Delete(Client& client, TableStore& /*store*/) {
  return WithKey(client, [](Table& table, uint64_t hash, Location found) {
    if (found != 0) table.Remove(found, hash);
    return found != 0 ? kYes : kNo;
  });
}

int32_t Clear(Client& /*client*/, TableStore& store) {
  return store.VisitAll([](Table& table) { table.Clear(); }) ? kYes : kClosed;
}

int32_t Count(Client& client, TableStore& store) {
  size_t count = 0;
  if (!store.VisitAll([&](const Table& table) { count += table.size(); })) return kClosed;
  client.scratch.words.numbers[kCount] = static_cast<double>(count);
  return kYes;
}

int32_t MakeRoom(Client& client, TableStore& store) {
  client.scratch.words.numbers[kCount] = static_cast<double>(store.MakeRoom());
  return kYes;
}

int32_t Next(Client& client) {
  Scratch& scratch = client.scratch;
  double* numbers = scratch.words.numbers;
  const auto number = [&](NumberSlot slot) { return static_cast<uint64_t>(numbers[slot]); };
  const TableStore* store = client.tables.Find(scratch.words.target);
  if (store == nullptr) return kClosed;
  table::Log::Position position{number(kSequence), number(kLocation), number(kStamp)};
  for (size_t index = number(kShard); index < store->shards().size(); index++, position = {}) {
    TableStore::Shard& shard = *store->shards()[index];
    const TableStore::Lock lock = store->Enter(shard);
    if (store->is_closed()) return kClosed;
    Bytes key;
    Bytes value;
    if (!shard.table.Next(&position, &key, &value)) continue;
    if (!scratch.Reply(key, scratch.words.mode != 0 ? value : Bytes{})) return kNeedsRoom;
    numbers[kShard] = static_cast<double>(index);
    numbers[kSequence] = static_cast<double>(position.sequence);
    numbers[kLocation] = static_cast<double>(position.location);
    numbers[kStamp] = static_cast<double>(position.stamp);
    return kYes;
  }
  return kNo;
}

// From the arguments keySize, valueSize and allowedBytes.
std::shared_ptr<TableStore> NewStore(const Napi::CallbackInfo& info, uint64_t record_id,
                                     bool is_shared) {
  const table::Format format{info[0].As<Napi::Number>(), info[1].As<Napi::Number>()};
  auto meter = std::make_shared<table::Meter>(SizeArgument(info[2]), record_id);
  return std::make_shared<TableStore>(std::move(meter), format, is_shared);
}

Napi::Value CreateTable(const Napi::CallbackInfo& info) {
  return Number(info.Env(), Client::Of(info).tables.Add(NewStore(info, 0, false)));
}

Napi::Value CreateSharedTable(const Napi::CallbackInfo& info) {
  const uint64_t record_id = SizeArgument(info[3]);
  std::shared_ptr<Group> group = std::make_shared<table::StoreGroup>(
      info[4].As<Napi::String>(), record_id, NewStore(info, record_id, true));
  Group::Publish(group);
  return Number(info.Env(), Client::Of(info).Join(std::move(group)));
}

Napi::Value HoldSharedTable(const Napi::CallbackInfo& info) {
  Client& client = Client::Of(info);
  Group& group = *client.member(SizeArgument(info[0])).group();
  return Number(info.Env(), client.tables.Add(group.As<table::StoreGroup>().store()));
}

Napi::Value ReleaseTable(const Napi::CallbackInfo& info) {
  Client::Of(info).tables.Remove(SizeArgument(info[0]));
  return {};
}

Napi::Value AllowTable(const Napi::CallbackInfo& info) {
  const TableStore* store = Client::Of(info).tables.Find(SizeArgument(info[0]));
  if (store != nullptr) store->meter()->Allow(SizeArgument(info[1]));
  return {};
}

}  // namespace

void ExportTables(Napi::Object exports, Client* client) {
  Export<CreateTable>(exports, "createTable", client);
  Export<CreateSharedTable>(exports, "createSharedTable", client);
  Export<HoldSharedTable>(exports, "holdSharedTable", client);
  Export<ReleaseTable>(exports, "releaseTable", client);
  Export<AllowTable>(exports, "allowTable", client);
  ExportOperation<Has>(exports, "tableHas", client);
  ExportOperation<Get>(exports, "tableGet", client);
  ExportOperation<Next>(exports, "tableNext", client);
  ExportOperation<Metered<Put>>(exports, "tablePut", client);
  ExportOperation<Metered<Delete>>(exports, "tableDelete", client);
  ExportOperation<Metered<Clear>>(exports, "tableClear", client);
  ExportOperation<Metered<Count>>(exports, "tableCount", client);
  ExportOperation<Metered<MakeRoom>>(exports, "tableMakeRoom", client);
}

}  // namespace offheap
