// Making and ending a job. lib/data/job/native.ts describes each function.
#include "binding/exports.h"
#include "binding/task.h"

namespace offheap {
namespace {

Napi::Value CoreCount(const Napi::CallbackInfo& info) {
  return Number(info.Env(), ThreadPool::ForComputing().max_threads());
}

Napi::Value CreateJob(const Napi::CallbackInfo& info) {
  return Wrap(info.Env(),
              std::make_shared<Job>(SizeArgument(info[0]), info[1].As<Napi::String>().Utf8Value()));
}

Napi::Value CancelJob(const Napi::CallbackInfo& info) {
  Unwrap<Job>(info[0])->Cancel();
  return info.Env().Null();
}

Napi::Value WaitForUserPages(const Napi::CallbackInfo& info) {
  const std::shared_ptr<Job> job = Unwrap<Job>(info[0]);
  const auto lock = job->LockUserPages();
  return info.Env().Null();
}

Napi::Value SpilledBytes(const Napi::CallbackInfo& info) {
  return Napi::Number::New(info.Env(), static_cast<double>(Unwrap<Job>(info[0])->spill().size()));
}

// A task, because the system takes a while to drop a large file.
Napi::Value CloseSpillFile(const Napi::CallbackInfo& info) {
  const auto close = [](Job& job) -> TaskResult {
    job.spill().Close();
    return {};
  };
  try {
    return StartTask(info, close, TaskKind::kBlocking);
  } catch (const std::bad_alloc&) {
    close(*Unwrap<Job>(info[0]));
    throw;
  }
}

}  // namespace

void ExportJob(Napi::Object exports) {
  Export<CoreCount>(exports, "coreCount");
  Export<CreateJob>(exports, "createJob");
  Export<CancelJob>(exports, "cancelJob");
  Export<WaitForUserPages>(exports, "waitForUserPages");
  Export<SpilledBytes>(exports, "spilledBytes");
  Export<CloseSpillFile>(exports, "closeSpillFile");
}

}  // namespace offheap
