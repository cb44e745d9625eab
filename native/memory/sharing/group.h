#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <string>
#include <vector>

#include "memory/block.h"

namespace offheap {

class Member;

// How a thread is told that one of its groups has changed. Post is called on any thread, with the
// group locked, and must not block.
class Mailbox {
 public:
  virtual ~Mailbox() = default;
  virtual void Post(uint64_t member_id) noexcept = 0;
};

// Memory that several threads hold together. It ends when one of them closes it, or when the last
// one leaves; each block then lasts until the threads that took it let go.
class Group {
 public:
  enum class Kind : uint8_t { kArena, kPool, kTable, kCache };

  // Every member reads and writes these in place.
  struct Words {
    // For an arena, the bytes allocated. For a pool, the slots that have left it.
    std::atomic<int64_t> counter{0};
    std::atomic<uint8_t> is_closed{0};
  };

  // `details` is JSON for those who join. `record_id` is the tracker's record, which Close ends.
  Group(std::string details, uint64_t record_id);
  Group(const Group&) = delete;
  Group& operator=(const Group&) = delete;
  virtual ~Group();

  // Lets Find see the group.
  static void Publish(const std::shared_ptr<Group>& group);

  // Null unless a group, open or closed, has this id and token.
  static std::shared_ptr<Group> Find(uint64_t id, uint64_t token);

  // Keeps an open group that no second member ever joined until one does, or it is closed.
  static void Park(const std::shared_ptr<Group>& group) noexcept;

  virtual Kind kind() const = 0;

  // Throws std::invalid_argument if this is another kind of group.
  template <typename T>
  T& As() {
    if (kind() != T::kKind) throw std::invalid_argument("wrong kind of group");
    return static_cast<T&>(*this);
  }

  uint64_t id() const { return id_; }
  uint64_t token() const { return token_; }
  const std::string& details() const { return details_; }
  Words& words() { return words_; }

  // The caller must be a member.
  void Close() noexcept;

 protected:
  // Both are called with `mutex_` held.
  virtual void OnClose() noexcept = 0;
  virtual void OnLeave(const Member& /*member*/) noexcept {}

  // Call with `mutex_` held.
  void NotifyAll() const noexcept;

  bool is_closed() const { return words_.is_closed != 0; }

  std::mutex mutex_;

 private:
  friend class Member;

  const uint64_t id_;
  const uint64_t token_;  // Random, so that an altered handle does not find a neighbour.
  const std::string details_;
  const uint64_t record_id_;
  Words words_;
  std::vector<const Member*> members_;
  uint64_t joins_ = 0;
  std::shared_ptr<Group> parked_;
};

// One thread's place in a group, from joining to leaving. `mailbox` must outlive it.
class Member {
 public:
  Member(std::shared_ptr<Group> group, uint64_t id, Mailbox& mailbox);
  Member(const Member&) = delete;
  Member& operator=(const Member&) = delete;
  ~Member();

  const std::shared_ptr<Group>& group() const { return group_; }
  void Notify() const noexcept { mailbox_.Post(id_); }

 private:
  const std::shared_ptr<Group> group_;
  const uint64_t id_;
  Mailbox& mailbox_;
};

}  // namespace offheap
