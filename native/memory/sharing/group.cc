#include "memory/sharing/group.h"

#include <algorithm>
#include <chrono>
#include <random>
#include <unordered_map>
#include <utility>

#include "tracking/registry.h"

namespace offheap {
namespace {

struct Directory {
  std::mutex mutex;
  std::unordered_map<uint64_t, std::weak_ptr<Group>> groups;
  std::atomic<uint64_t> last_id{0};
  // Seeded with its own address too, so that two copies of the library give different tokens.
  std::mt19937_64 random{
      reinterpret_cast<uintptr_t>(this) ^
      static_cast<uint64_t>(std::chrono::system_clock::now().time_since_epoch().count())};
};

Directory& GetDirectory() {
  static auto* directory = new Directory;
  return *directory;
}

uint64_t NewToken() {
  Directory& directory = GetDirectory();
  const std::lock_guard lock(directory.mutex);
  return directory.random() >> 12;  // Exact in a JavaScript number.
}

}  // namespace

Group::Group(std::string details, uint64_t record_id)
    : id_(++GetDirectory().last_id),
      token_(NewToken()),
      details_(std::move(details)),
      record_id_(record_id) {}

Group::~Group() {
  Directory& directory = GetDirectory();
  const std::lock_guard lock(directory.mutex);
  directory.groups.erase(id_);
}

void Group::Publish(const std::shared_ptr<Group>& group) {
  Directory& directory = GetDirectory();
  const std::lock_guard lock(directory.mutex);
  directory.groups.emplace(group->id_, group);
}

std::shared_ptr<Group> Group::Find(uint64_t id, uint64_t token) {
  // Declared before the lock: if this turns out to be the last owner, ~Group takes the lock too.
  std::shared_ptr<Group> group;
  Directory& directory = GetDirectory();
  const std::lock_guard lock(directory.mutex);
  if (const auto entry = directory.groups.find(id); entry != directory.groups.end()) {
    group = entry->second.lock();
  }
  return group && group->token_ == token ? group : nullptr;
}

void Group::Park(const std::shared_ptr<Group>& group) noexcept {
  const std::lock_guard lock(group->mutex_);
  if (group->joins_ == 1 && !group->is_closed()) group->parked_ = group;
}

void Group::Close() noexcept {
  const std::lock_guard lock(mutex_);
  if (words_.is_closed.exchange(1) != 0) return;
  Registry::Get().Remove(record_id_);
  parked_.reset();
  OnClose();
  if (members_.size() > 1) NotifyAll();
}

void Group::NotifyAll() const noexcept {
  for (const Member* member : members_) member->Notify();
}

Member::Member(std::shared_ptr<Group> group, uint64_t id, Mailbox& mailbox)
    : group_(std::move(group)), id_(id), mailbox_(mailbox) {
  const std::lock_guard lock(group_->mutex_);
  group_->members_.push_back(this);
  ++group_->joins_;
  group_->parked_.reset();
}

Member::~Member() {
  const std::lock_guard lock(group_->mutex_);
  auto& members = group_->members_;
  members.erase(std::find(members.begin(), members.end(), this));
  group_->OnLeave(*this);
}

}  // namespace offheap
