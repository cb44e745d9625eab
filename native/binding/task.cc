#include "binding/task.h"

#include <stdexcept>
#include <string>

namespace offheap {
namespace {

// Uses the C interface, whose calls fail quietly while a worker is being terminated.
class Task {
 public:
  Task(std::shared_ptr<Job> job, std::function<TaskResult(Job&)> work)
      : job_(std::move(job)), work_(std::move(work)) {}

  static Napi::Value Start(Napi::Env env, std::unique_ptr<Task> task) {
    const Napi::String name = Napi::String::New(env, "offheap-arena");
    napi_value promise = nullptr;
    if (napi_create_async_work(env, nullptr, name, Execute, Complete, task.get(), &task->handle_) !=
        napi_ok) {
      throw std::bad_alloc();
    }
    if (napi_create_promise(env, &task->deferred_, &promise) != napi_ok ||
        napi_queue_async_work(env, task->handle_) != napi_ok) {
      napi_delete_async_work(env, task->handle_);
      throw std::bad_alloc();
    }
    static_cast<void>(task.release());  // Complete takes it back.
    return {env, promise};
  }

 private:
  static void Execute(napi_env /*env*/, void* data) {
    Task& task = *static_cast<Task*>(data);
    try {
      task.result_ = task.work_(*task.job_);
    } catch (const SpillError& error) {
      task.failure_ = error.operation;
      task.error_ = error.error;
    } catch (const Cancelled&) {
      task.failure_ = "cancelled";
    } catch (const std::bad_alloc&) {
      task.failure_ = "memory";
    } catch (const std::exception& error) {
      task.failure_ = "precondition";
      std::strncpy(task.message_, error.what(), sizeof task.message_ - 1);
    }
  }

  static void Complete(napi_env env, napi_status /*status*/, void* data) {
    const std::unique_ptr<Task> task(static_cast<Task*>(data));
    napi_delete_async_work(env, task->handle_);
    napi_value outcome = task->failure_ == nullptr ? task->Result(env) : task->Failure(env);
    napi_resolve_deferred(env, task->deferred_, outcome);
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

  const std::shared_ptr<Job> job_;
  const std::function<TaskResult(Job&)> work_;
  napi_async_work handle_ = nullptr;
  napi_deferred deferred_ = nullptr;
  TaskResult result_;
  const char* failure_ = nullptr;
  int error_ = 0;
  char message_[128] = {};
};

}  // namespace

Napi::Value StartTask(const Napi::CallbackInfo& info, std::function<TaskResult(Job&)> work) {
  return Task::Start(info.Env(), std::make_unique<Task>(Unwrap<Job>(info[0]), std::move(work)));
}

}  // namespace offheap
