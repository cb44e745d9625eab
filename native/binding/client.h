#pragma once

#include <napi.h>

#include <atomic>
#include <cstdint>
#include <memory>
#include <unordered_map>

#include "binding/thread_mailbox.h"
#include "binding/worker_views.h"
#include "collections/scratch.h"
#include "collections/table/store_list.h"
#include "memory/block.h"
#include "memory/sharing/group.h"
#include "memory/view_table.h"

namespace offheap {

// All that one loaded copy of the TypeScript holds. A thread usually has one; a test runner that
// loads the package once for each file has several. It lets go of everything when the thread ends.
class Client {
 public:
  // Shared with TypeScript as a Float64Array; lib/memory/native.ts names the same slots.
  struct Words {
    std::atomic<double> cached_bytes{0};
    // About the block that was held last.
    double block_size = 0;
    double block_chunk = 0;
    double block_offset = 0;
    double block_kind = 0;
    // The second result of a call that has two.
    double extra = 0;
    // Set to 1 by each notice, for a thread that does not return to its event loop.
    std::atomic<double> has_notices{0};
  };

  Client();
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;
  ~Client();

  static Client& Of(const Napi::CallbackInfo& info) { return *static_cast<Client*>(info.Data()); }

  // Keeps `block` until Release, describes it in `words`, and returns an id for it.
  uint64_t Hold(std::shared_ptr<Block> block);
  void Release(uint64_t id) { blocks_.erase(id); }
  // As Release, but leaves the block to its attached views, if it has any.
  void Abandon(uint64_t id) noexcept;
  std::shared_ptr<ViewTable::Keeper> KeeperOf(uint64_t id);

  uint64_t Join(std::shared_ptr<Group> group);
  void Leave(uint64_t id) { members_.erase(id); }

  // Both throw std::out_of_range for an unknown id.
  const std::shared_ptr<Block>& block(uint64_t id) const { return blocks_.at(id).block; }
  const Member& member(uint64_t id) const { return members_.at(id); }

  Words words;
  Scratch scratch;
  ThreadMailbox mailbox{words.has_notices};
  table::StoreList tables;
  // Shared with the buffers' finalizers, which can run after the client has gone.
  const std::shared_ptr<ViewTable> views = std::make_shared<ViewTable>();
  const std::shared_ptr<WorkerViews> worker_views = std::make_shared<WorkerViews>(views);

 private:
  struct Held {
    std::shared_ptr<Block> block;
    std::weak_ptr<ViewTable::Keeper> keeper;
  };

  uint64_t last_id_ = 0;
  std::unordered_map<uint64_t, Held> blocks_;
  std::unordered_map<uint64_t, Member> members_;
};

void ExportBlocks(Napi::Object exports, Client* client);
void ExportViews(Napi::Object exports, Client* client);
void ExportFiles(Napi::Object exports, Client* client);
void ExportSharing(Napi::Object exports, Client* client);
void ExportPools(Napi::Object exports, Client* client);
void ExportCache(Napi::Object exports, Client* client);
void ExportScratch(Napi::Object exports, Client* client);
void ExportTables(Napi::Object exports, Client* client);
void ExportTableFiles(Napi::Object exports, Client* client);

}  // namespace offheap
