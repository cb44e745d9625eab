#include "binding/task.h"

#include <condition_variable>
#include <mutex>
#include <stdexcept>
#include <string>

namespace offheap {
namespace {

// Uses the C interface, whose calls fail quietly while a worker is being terminated.
//
// Each task has a thread-safe function of its own. Node drains one such function up to a thousand
// times before the event loop may turn, so a job that shared one could starve timers and I/O.
class Task final : public ThreadPool::Task {
 public:
  Task(const std::shared_ptr<Job>& job, std::function<TaskResult(Job&)> work, TaskKind kind)
      : ThreadPool::Task(job.get(), kind == TaskKind::kShort),
        pool_(kind == TaskKind::kBlocking ? ThreadPool::ForBlocking() : ThreadPool::ForComputing()),
        job_(job),
        work_(std::move(work)) {}

  static Napi::Value Start(Napi::Env env, std::unique_ptr<Task> owned) {
    const auto destroy = [](napi_env /*env*/, void* task, void* /*context*/) {
      delete static_cast<Task*>(task);
    };
    if (napi_create_threadsafe_function(
            env, nullptr, nullptr, Napi::String::New(env, "offheap-arena"), 0, 1, owned.get(),
            destroy, nullptr, Complete, &owned->messenger_) != napi_ok) {
      throw std::bad_alloc();
    }
    Task& task = *owned.release();
    napi_value promise = nullptr;
    // Hooks run newest first, so this one runs before any that frees what the task uses.
    if (napi_create_promise(env, &task.deferred_, &promise) != napi_ok ||
        napi_add_env_cleanup_hook(env, Abandon, &task) != napi_ok) {
      napi_release_threadsafe_function(task.messenger_, napi_tsfn_release);
      throw std::bad_alloc();
    }
    task.pool_.Submit(task);
    return {env, promise};
  }

 private:
  void Run() noexcept override {
    try {
      result_ = work_(*job_);
    } catch (const SpillError& error) {
      failure_ = error.operation;
      error_ = error.error;
    } catch (const Cancelled&) {
      failure_ = "cancelled";
    } catch (const std::bad_alloc&) {
      failure_ = "memory";
    } catch (const std::exception& error) {
      failure_ = "precondition";
      std::strncpy(message_, error.what(), sizeof message_ - 1);
    }
    Finish();
  }

  void Skip() noexcept override {
    failure_ = "cancelled";
    Finish();
  }

  void Finish() {
    const std::lock_guard lock(mutex_);
    if (!is_abandoned_) napi_call_threadsafe_function(messenger_, this, napi_tsfn_nonblocking);
    is_finished_ = true;
    has_finished_.notify_one();
  }

  // Waits until the pool has let go of the task, and lets go of what the task held.
  void Join() {
    std::unique_lock lock(mutex_);
    has_finished_.wait(lock, [&] { return is_finished_; });
    work_ = nullptr;
    job_.reset();
  }

  static void Complete(napi_env env, napi_value /*function*/, void* /*context*/, void* data) {
    if (env == nullptr) return;
    Task& task = *static_cast<Task*>(data);
    if (task.is_abandoned_) return;
    task.Join();
    napi_remove_env_cleanup_hook(env, Abandon, data);
    napi_resolve_deferred(env, task.deferred_,
                          task.failure_ == nullptr ? task.Result(env) : task.Failure(env));
    napi_release_threadsafe_function(task.messenger_, napi_tsfn_release);
  }

  // The thread that started the task is ending.
  static void Abandon(void* data) {
    Task& task = *static_cast<Task*>(data);
    {
      const std::lock_guard lock(task.mutex_);
      task.is_abandoned_ = true;
    }
    task.job_->Cancel();
    task.pool_.Withdraw(task.job_.get());
    task.Join();
    napi_release_threadsafe_function(task.messenger_, napi_tsfn_abort);
  }

  napi_value Result(napi_env env) const {
    napi_value list = nullptr;
    napi_create_array(env, &list);
    for (uint32_t index = 0; index < result_.size(); index++) {
      napi_value number = nullptr;
      napi_create_double(env, result_[index], &number);
      napi_set_element(env, list, index, number);
    }
    return list;
  }

  napi_value Failure(napi_env env) const {
    napi_value object = nullptr;
    napi_value value = nullptr;
    napi_create_object(env, &object);
    napi_create_string_utf8(env, failure_, NAPI_AUTO_LENGTH, &value);
    napi_set_named_property(env, object, "failure", value);
    napi_create_string_utf8(env, message_, NAPI_AUTO_LENGTH, &value);
    napi_set_named_property(env, object, "message", value);
    napi_create_int32(env, error_, &value);
    napi_set_named_property(env, object, "errno", value);
    return object;
  }

  ThreadPool& pool_;
  std::shared_ptr<Job> job_;
  std::function<TaskResult(Job&)> work_;
  // It keeps the event loop alive, and its finalizer deletes the task.
  napi_threadsafe_function messenger_ = nullptr;
  napi_deferred deferred_ = nullptr;

  std::mutex mutex_;
  std::condition_variable has_finished_;
  bool is_finished_ = false;
  bool is_abandoned_ = false;

  TaskResult result_;
  const char* failure_ = nullptr;
  int error_ = 0;
  char message_[128] = {};
};

}  // namespace

Napi::Value StartTask(const Napi::CallbackInfo& info, std::function<TaskResult(Job&)> work,
                      TaskKind kind) {
  return Task::Start(info.Env(),
                     std::make_unique<Task>(Unwrap<Job>(info[0]), std::move(work), kind));
}

}  // namespace offheap
