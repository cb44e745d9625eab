#include "data/job/thread_pool.h"

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <new>
#include <utility>

namespace offheap {
namespace {

using Clock = std::chrono::steady_clock;

// As many as Node has for its own file calls.
constexpr size_t kBlockingThreadCount = 4;
// A long task that has given way for this long goes on, even if short ones still wait.
constexpr std::chrono::milliseconds kMaxPause{2};

constexpr Clock::time_point kNever = Clock::time_point::max();
// When this thread may next give way. Never inside a short task, which also bounds the stack.
thread_local Clock::time_point next_pause = kNever;

}  // namespace

// Neither pool is ever destroyed, since its threads outlast the destructors of a process that
// exits.
ThreadPool& ThreadPool::ForComputing() {
  alignas(ThreadPool) static std::byte storage[sizeof(ThreadPool)];
  static ThreadPool& pool = *new (storage) ThreadPool(os::CoreCount());
  return pool;
}

ThreadPool& ThreadPool::ForBlocking() {
  alignas(ThreadPool) static std::byte storage[sizeof(ThreadPool)];
  static ThreadPool& pool = *new (storage) ThreadPool(kBlockingThreadCount);
  return pool;
}

void ThreadPool::Submit(Task& task) noexcept {
  std::unique_lock lock(mutex_);
  Wake(1);
  if (thread_count_ == 0) {
    lock.unlock();
    return task.Run();
  }
  *tasks_end_ = &task;
  tasks_end_ = &task.next_;
  task_count_++;
  if (task.is_short_) short_count_++;
}

void ThreadPool::Withdraw(const void* owner) noexcept {
  std::unique_lock lock(mutex_);
  while (Task* task = TakeFirst([&](const Task& it) { return it.owner_ == owner; })) {
    lock.unlock();
    task->Skip();
    lock.lock();
  }
}

void ThreadPool::Share(Loop& loop) noexcept {
  std::unique_lock lock(mutex_);
  loop.gives_way_ = next_pause != kNever;
  loop.next_ = loops_;
  loops_ = &loop;
  Wake(std::min(loop.count_, loop.max_workers_) - 1);
  lock.unlock();

  for (size_t part = 0; (part = loop.next_part_++) < loop.count_;) {
    if (!loop.RunPart(part)) loop.next_part_ = loop.count_;
  }

  lock.lock();
  Loop** link = &loops_;
  while (*link != &loop) link = &(*link)->next_;
  *link = loop.next_;
  helper_has_left_.wait(lock, [&] { return loop.helper_count_ == 0; });
}

void ThreadPool::Run() noexcept {
  const bool is_computing = this == &ForComputing();
  Sleeper self;
  self.placement = os::WakePlacement::OfThisThread();
  std::unique_lock lock(mutex_);
  for (;;) {
    if (Task* task = TakeFirst([](const Task& /*any*/) { return true; })) {
      lock.unlock();
      next_pause = is_computing && !task->is_short_ ? Clock::time_point::min() : kNever;
      task->Run();
      lock.lock();
    } else if (Loop* loop = NeediestLoop()) {
      Help(*loop, lock);
    } else {
      Sleep(self, lock);
    }
  }
}

void ThreadPool::RunShortTasks() noexcept {
  if (next_pause == kNever) return;
  const Clock::time_point start = Clock::now();
  if (start < next_pause) return;
  next_pause = kNever;
  Clock::time_point now = start;
  for (; now - start < kMaxPause; now = Clock::now()) {
    std::unique_lock lock(mutex_);
    // A thread that is about to wake will take the task.
    if (wake_count_ >= task_count_) break;
    Task* task = TakeFirst([](const Task& it) { return it.is_short_; });
    if (task == nullptr) break;
    lock.unlock();
    task->Run();
  }
  next_pause = now + (now - start);
}

void ThreadPool::Sleep(Sleeper& self, std::unique_lock<std::mutex>& lock) {
  self.is_woken = false;
  self.next = std::exchange(sleepers_, &self);
  self.alarm.wait(lock, [&] { return self.is_woken; });
  self.placement.Restore();
  wake_count_--;
}

void ThreadPool::Wake(size_t thread_count) {
  for (; thread_count > 0 && sleepers_ != nullptr; thread_count--) {
    Sleeper& sleeper = *std::exchange(sleepers_, sleepers_->next);
    sleeper.is_woken = true;
    wake_count_++;
    if (this == &ForComputing()) sleeper.placement.AvoidThisCore();
    sleeper.alarm.notify_one();
  }
  for (; thread_count > 0 && thread_count_ < max_threads_; thread_count--) {
    if (!os::StartThread(*this)) return;  // Those that did start take over the work.
    thread_count_++;
  }
}

template <typename Accepts>
ThreadPool::Task* ThreadPool::TakeFirst(const Accepts& accepts) {
  Task** link = &tasks_;
  while (*link != nullptr && !accepts(**link)) link = &(*link)->next_;
  Task* task = *link;
  if (task == nullptr) return nullptr;
  *link = task->next_;
  if (*link == nullptr) tasks_end_ = link;
  task_count_--;
  if (task->is_short_) short_count_--;
  return task;
}

ThreadPool::Loop* ThreadPool::NeediestLoop() const {
  Loop* neediest = nullptr;
  for (Loop* loop = loops_; loop != nullptr; loop = loop->next_) {
    if (loop->next_part_ >= loop->count_ || loop->helper_count_ + 1 >= loop->max_workers_) continue;
    if (neediest == nullptr || loop->helper_count_ <= neediest->helper_count_) neediest = loop;
  }
  return neediest;
}

void ThreadPool::Help(Loop& loop, std::unique_lock<std::mutex>& lock) {
  loop.helper_count_++;
  lock.unlock();
  next_pause = loop.gives_way_ ? Clock::time_point::min() : kNever;
  // A task that has yet to start comes before more help for one that runs.
  for (size_t part = 0; task_count_ == 0 && (part = loop.next_part_++) < loop.count_;) {
    if (!loop.RunPart(part)) loop.next_part_ = loop.count_;
  }
  lock.lock();
  if (--loop.helper_count_ == 0) helper_has_left_.notify_all();
}

}  // namespace offheap
