#include "binding/job.h"

#include <stdexcept>
#include <string>

#include "binding/arguments.h"
#include "binding/exports.h"
#include "memory/block.h"

namespace offheap {
namespace {

// Uses the C interface, whose calls fail quietly while a worker is being terminated.
class Job {
 public:
  Job(std::shared_ptr<Run> run, std::function<JobResult(Run&)> work)
      : run_(std::move(run)), work_(std::move(work)) {}

  static Napi::Value Start(Napi::Env env, std::unique_ptr<Job> job) {
    const Napi::String name = Napi::String::New(env, "offheap-arena");
    napi_value promise = nullptr;
    if (napi_create_async_work(env, nullptr, name, Execute, Complete, job.get(), &job->handle_) !=
        napi_ok) {
      throw std::bad_alloc();
    }
    if (napi_create_promise(env, &job->deferred_, &promise) != napi_ok ||
        napi_queue_async_work(env, job->handle_) != napi_ok) {
      napi_delete_async_work(env, job->handle_);
      throw std::bad_alloc();
    }
    static_cast<void>(job.release());  // Complete takes it back.
    return {env, promise};
  }

 private:
  static void Execute(napi_env /*env*/, void* data) {
    Job& job = *static_cast<Job*>(data);
    try {
      job.result_ = job.work_(*job.run_);
    } catch (const SpillError& error) {
      job.failure_ = error.operation;
      job.error_ = error.error;
    } catch (const Cancelled&) {
      job.failure_ = "cancelled";
    } catch (const std::bad_alloc&) {
      job.failure_ = "memory";
    } catch (const std::exception& error) {
      job.failure_ = "precondition";
      std::strncpy(job.message_, error.what(), sizeof job.message_ - 1);
    }
  }

  static void Complete(napi_env env, napi_status /*status*/, void* data) {
    const std::unique_ptr<Job> job(static_cast<Job*>(data));
    napi_delete_async_work(env, job->handle_);
    napi_value outcome = job->failure_ == nullptr ? job->Result(env) : job->Failure(env);
    napi_resolve_deferred(env, job->deferred_, outcome);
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

  const std::shared_ptr<Run> run_;
  const std::function<JobResult(Run&)> work_;
  napi_async_work handle_ = nullptr;
  napi_deferred deferred_ = nullptr;
  JobResult result_;
  const char* failure_ = nullptr;
  int error_ = 0;
  char message_[128] = {};
};

struct Wrapped {
  std::shared_ptr<void> object;
  const void* type;
};

constexpr napi_type_tag kWrappedTag = {0x6f66666865617021, 0x8d3c1f5a7be24690};

// Memory that has an ArrayBuffer only while TypeScript fills it.
struct Hidden {
  std::shared_ptr<Block> block;
  MutableBytes bytes;
};

Napi::Value AllocateHidden(const Napi::CallbackInfo& info) {
  const size_t size = SizeArgument(info[0]);
  std::shared_ptr<Block> block = Block::Allocate(size);
  const MutableBytes bytes{reinterpret_cast<uint8_t*>(block->region()->data()), size};
  return Wrap(info.Env(), std::make_shared<Hidden>(Hidden{std::move(block), bytes}));
}

Napi::Value WrapHidden(const Napi::CallbackInfo& info) {
  const MutableBytes bytes = BytesArgument(info[0]);
  return External(info.Env(), bytes.data, bytes.size);
}

Napi::Value FreeHidden(const Napi::CallbackInfo& info) {
  *Unwrap<Hidden>(info[0]) = {};
  return info.Env().Null();
}

Napi::Value CreateRun(const Napi::CallbackInfo& info) {
  return Wrap(info.Env(),
              std::make_shared<Run>(SizeArgument(info[0]), info[1].As<Napi::String>().Utf8Value()));
}

Napi::Value CancelRun(const Napi::CallbackInfo& info) {
  Unwrap<Run>(info[0])->Cancel();
  return info.Env().Null();
}

Napi::Value WaitForUserPages(const Napi::CallbackInfo& info) {
  const std::shared_ptr<Run> run = Unwrap<Run>(info[0]);
  const auto lock = run->LockUserPages();
  return info.Env().Null();
}

Napi::Value SpilledBytes(const Napi::CallbackInfo& info) {
  return Napi::Number::New(info.Env(), static_cast<double>(Unwrap<Run>(info[0])->spill().size()));
}

// A job, because the system takes a while to drop a large file.
Napi::Value CloseSpillFile(const Napi::CallbackInfo& info) {
  const auto close = [](Run& run) -> JobResult {
    run.spill().Close();
    return {};
  };
  try {
    return StartJob(info, close);
  } catch (const std::bad_alloc&) {
    close(*Unwrap<Run>(info[0]));
    throw;
  }
}

}  // namespace

Napi::Value StartJob(const Napi::CallbackInfo& info, std::function<JobResult(Run&)> work) {
  return Job::Start(info.Env(), std::make_unique<Job>(Unwrap<Run>(info[0]), std::move(work)));
}

MutableBytes BytesArgument(const Napi::Value& value) {
  if (!value.IsTypedArray()) return Unwrap<Hidden>(value)->bytes;
  void* data = nullptr;
  if (napi_get_typedarray_info(value.Env(), value, nullptr, nullptr, &data, nullptr, nullptr) !=
      napi_ok) {
    throw std::invalid_argument("not a typed array");
  }
  return {static_cast<uint8_t*>(data), value.As<Napi::TypedArray>().ByteLength()};
}

std::vector<MutableBytes> BytesListArgument(const Napi::Value& value) {
  const auto list = value.As<Napi::Array>();
  std::vector<MutableBytes> ranges(list.Length());
  for (uint32_t index = 0; index < ranges.size(); index++) {
    ranges[index] = BytesArgument(list.Get(index));
  }
  return ranges;
}

size_t SizeArgument(const Napi::Value& value) {
  const int64_t number = value.As<Napi::Number>().Int64Value();
  if (number < 0) throw std::out_of_range("negative size");
  return static_cast<size_t>(number);
}

Napi::Value WrapAs(Napi::Env env, std::shared_ptr<void> object, const void* type) {
  auto wrapped = std::make_unique<Wrapped>(Wrapped{std::move(object), type});
  const napi_finalize finalize = [](napi_env /*env*/, void* data, void* /*hint*/) {
    delete static_cast<Wrapped*>(data);
  };
  const Napi::Object handle = Napi::Object::New(env);
  handle.TypeTag(&kWrappedTag);
  if (napi_wrap(env, handle, wrapped.get(), finalize, nullptr, nullptr) != napi_ok) {
    throw std::bad_alloc();
  }
  static_cast<void>(wrapped.release());  // The finalizer owns it now.
  return handle;
}

std::shared_ptr<void> UnwrapAs(const Napi::Value& value, const void* type) {
  void* data = nullptr;
  if (!value.IsObject() || !value.As<Napi::Object>().CheckTypeTag(&kWrappedTag) ||
      napi_unwrap(value.Env(), value, &data) != napi_ok ||
      static_cast<Wrapped*>(data)->type != type) {
    throw std::invalid_argument("not a handle of this type");
  }
  return static_cast<Wrapped*>(data)->object;
}

void ExportRun(Napi::Object exports) {
  Export<AllocateHidden>(exports, "allocateHidden");
  Export<WrapHidden>(exports, "wrapHidden");
  Export<FreeHidden>(exports, "freeHidden");
  Export<CreateRun>(exports, "createRun");
  Export<CancelRun>(exports, "cancelRun");
  Export<WaitForUserPages>(exports, "waitForUserPages");
  Export<SpilledBytes>(exports, "spilledBytes");
  Export<CloseSpillFile>(exports, "closeSpillFile");
}

}  // namespace offheap
