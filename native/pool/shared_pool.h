#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "memory/sharing/group.h"
#include "pool/slabs.h"

namespace offheap {

// The slots of a shared pool, and the queue for them. Slots and tickets have ids above 0.
// A closed pool has neither.
class SharedPool final : public Group {
 public:
  static constexpr Kind kKind = Kind::kPool;

  struct Counts {
    size_t total;
    size_t in_use;
    size_t peak;
    double acquisitions;
    size_t waiting;
  };

  // Where a member leaves slots that it has finished with, to take them again without a call or a
  // lock. The pool collects them whenever it needs them. lib/pool/thread-cache.ts is the other
  // side.
  struct alignas(64) ThreadCache {
    std::atomic<double> acquisitions{0};
    // While this is set, a member that caches a slot must call Serve.
    std::atomic<int32_t> is_wanted{0};
    std::atomic<int32_t> slots[29] = {};  // Ids, or 0.
  };

  // Throws std::bad_alloc.
  SharedPool(std::string details, Slabs::Shape shape, size_t initial_slots, size_t max_slots);

  Kind kind() const override { return kKind; }

  // It lasts until the member leaves. Throws std::bad_alloc.
  ThreadCache& CacheOf(const Member& member);

  // Returns a slot, or 0 if the member must wait. It needs a ticket whose turn has come, or no
  // ticket (0) and no one ahead of it. Throws std::bad_alloc.
  uint64_t Take(const Member& member, uint64_t ticket);

  // Null unless the member has taken this slot.
  std::shared_ptr<Block> BlockOf(const Member& member, uint64_t slot);

  // Whether any member has used the memory of this slot, which `member` has taken. With `will_use`,
  // the answer is true from now on.
  bool IsUsed(const Member& member, uint64_t slot, bool will_use) noexcept;

  // Ignores a slot that the member has not taken. One that is not reusable is replaced.
  void Return(const Member& member, uint64_t slot, bool is_reusable) noexcept;

  // The member is notified when the ticket's turn comes. Throws std::bad_alloc.
  uint64_t TakeTicket(const Member& member);
  void DropTicket(uint64_t ticket) noexcept;

  // Changes the most slots, but to no fewer than are in use or promised, and frees the idle ones
  // above that. Returns the new limit.
  size_t Limit(size_t max_slots) noexcept;

  void Serve() noexcept;
  Counts Count();

 private:
  struct Slot {
    uint64_t id;
    const Member* holder;
    bool is_used;
  };
  using Tickets = std::map<uint64_t, const Member*>;

  void OnClose() noexcept override;
  void OnLeave(const Member& member) noexcept override;

  // These need `mutex_` held. A cached slot counts as in use until it is collected.
  size_t in_use() const { return slots_.size() - free_.size(); }
  bool has_room() const { return in_use() + called_.size() < max_slots_; }
  Slot* Held(const Member& member, uint64_t slot) noexcept;
  void Free(Slot& slot) noexcept;
  void Grow();
  // Tells the members that slots have left, and makes new ones up to `total`.
  void Refill(size_t total) noexcept;
  void CollectCached() noexcept;
  void CallWaiters() noexcept;
  void MarkWanted(bool is_wanted) noexcept;

  Slabs slabs_;
  size_t max_slots_;
  std::unordered_map<uint64_t, Slot> slots_;
  std::vector<Slot*> free_;  // Has room for every slot, so that Free cannot fail.
  std::map<const Member*, ThreadCache> caches_;
  Tickets waiting_;
  Tickets called_;  // Their turn has come, and a slot is kept for each.
  uint64_t last_ticket_ = 0;
  size_t peak_ = 0;
  double acquisitions_ = 0;
};

}  // namespace offheap
