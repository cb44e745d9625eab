#include "binding/client.h"

#include <utility>

#include "binding/arguments.h"
#include "binding/exports.h"
#include "memory/usage.h"

namespace offheap {
namespace {

// connect(): the functions of a new client, bound to it.
Napi::Value Connect(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  auto owned = std::make_unique<Client>();
  // Node runs cleanup hooks after the thread's pending I/O and async work have ended.
  const auto destroy = [](void* client) { delete static_cast<Client*>(client); };
  if (napi_add_env_cleanup_hook(env, destroy, owned.get()) != napi_ok) return env.Undefined();
  Client* client = owned.release();

  Napi::Object exports = Napi::Object::New(env);
  exports.Set("words", External(env, &client->words, sizeof client->words));
  exports.Set("pageSize", Number(env, os::PageSize()));
  ExportBlocks(exports, client);
  ExportViews(exports, client);
  ExportFiles(exports, client);
  ExportSharing(exports, client);
  ExportPools(exports, client);
  ExportCache(exports, client);
  ExportScratch(exports, client);
  ExportTables(exports, client);
  ExportTableFiles(exports, client);
  return exports;
}

}  // namespace

Client::Client() { Usage::Get().AddCache(&words.cached_bytes); }

Client::~Client() {
  Usage::Get().RemoveCache(&words.cached_bytes);
  // Views go first, since they decide which regions may be reused. Members go last, since leaving
  // tells other threads that this one has let go.
  views->Close();
  blocks_.clear();
  tables.clear();
  members_.clear();
}

uint64_t Client::Hold(std::shared_ptr<Block> block) {
  const Region& region = *block->region();
  const std::byte* chunk = region.chunk();
  words.block_size = static_cast<double>(region.size());
  const uintptr_t chunk_number = reinterpret_cast<uintptr_t>(chunk) / os::kHugePageSize;
  words.block_chunk = static_cast<double>(chunk_number);
  words.block_offset = chunk == nullptr ? 0 : static_cast<double>(region.data() - chunk);
  words.block_kind = (region.is_file() ? 1 : 0) + (region.is_read_only() ? 1 : 0);
  blocks_.emplace(++last_id_, Held{std::move(block), {}});
  return last_id_;
}

void Client::Abandon(uint64_t id) noexcept {
  const auto held = blocks_.extract(id);
  if (!held) return;
  if (const auto keeper = held.mapped().keeper.lock()) *keeper = held.mapped().block;
}

std::shared_ptr<ViewTable::Keeper> Client::KeeperOf(uint64_t id) {
  std::weak_ptr<ViewTable::Keeper>& known = blocks_.at(id).keeper;
  std::shared_ptr<ViewTable::Keeper> keeper = known.lock();
  if (!keeper) known = keeper = std::make_shared<ViewTable::Keeper>();
  return keeper;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the check misses a move into try_emplace.
uint64_t Client::Join(std::shared_ptr<Group> group) {
  const uint64_t id = ++last_id_;
  members_.try_emplace(id, std::move(group), id, mailbox);
  return id;
}

void ExportClient(Napi::Object exports) { Export<Connect>(exports, "connect"); }

}  // namespace offheap
