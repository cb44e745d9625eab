// Descriptors and the blocks of a spill buffer. lib/memory/io/file.ts and
// lib/collections/spill-buffer/disk.ts describe each function.
#include "binding/exports.h"
#include "binding/task.h"
#include "os/descriptor.h"

namespace offheap {
namespace {

Napi::Value IgnoresPosition(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(), os::IgnoresPosition(info[0].As<Napi::Number>()));
}

Napi::Value AppendSpillBlock(const Napi::CallbackInfo& info) {
  const MutableBytes block = BytesArgument(info[1]);
  const auto append = [block](Job& job) -> TaskResult {
    job.ThrowIfCancelled();
    return {static_cast<double>(job.spill().Append({block.data, block.size}))};
  };
  return StartTask(info, append, TaskKind::kBlocking);
}

Napi::Value ReadSpillBlock(const Napi::CallbackInfo& info) {
  const uint64_t position = SizeArgument(info[1]);
  const MutableBytes into = BytesArgument(info[2]);
  const auto read = [position, into](Job& job) -> TaskResult {
    job.ThrowIfCancelled();
    if (job.spill().Read(position, into).size != into.size) {
      throw SpillError{"read", SpillError::kDamaged};
    }
    return {};
  };
  return StartTask(info, read, TaskKind::kBlocking);
}

}  // namespace

void ExportIo(Napi::Object exports) {
  Export<IgnoresPosition>(exports, "ignoresPosition");
  Export<AppendSpillBlock>(exports, "appendSpillBlock");
  Export<ReadSpillBlock>(exports, "readSpillBlock");
}

}  // namespace offheap
