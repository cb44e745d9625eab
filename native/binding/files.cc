// Mapped files. lib/memory/native.ts describes each function.
#include <memory>
#include <utility>

#include "binding/arguments.h"
#include "binding/client.h"
#include "binding/exports.h"

namespace offheap {
namespace {

Napi::Value MapFile(const Napi::CallbackInfo& info) {
  const int fd = info[0].As<Napi::Number>();
  const uint64_t offset = SizeArgument(info[1]);
  const uint64_t size = SizeArgument(info[2]);
  const uint64_t mode_number = SizeArgument(info[3]);
  if (size == 0 || mode_number > 2) throw std::invalid_argument("empty mapping or unknown mode");
  const auto mode = static_cast<os::FileMode>(mode_number);

  os::FileMapping mapping;
  const int error = os::MapFile(fd, offset, size, mode, &mapping);
  if (error != 0) return Number(info.Env(), error);
  std::shared_ptr<Region> region;
  try {
    region = std::make_shared<Region>(mapping, size, mode);
  } catch (const std::bad_alloc&) {
    os::UnmapFile(mapping);
    throw;
  }
  return Number(info.Env(), Client::Of(info).Hold(std::make_shared<Block>(std::move(region))));
}

Napi::Value GrowFile(const Napi::CallbackInfo& info) {
  const int fd = info[0].As<Napi::Number>();
  return Number(info.Env(), os::GrowFile(fd, SizeArgument(info[1]), SizeArgument(info[2])));
}

Napi::Value FaultFlag(const Napi::CallbackInfo& info) {
  os::FaultGuard* guard = Client::Of(info).block(SizeArgument(info[0]))->region()->guard();
  if (guard == nullptr) throw std::invalid_argument("not a mapped file");
  return External(info.Env(), &guard->has_faulted, 1);
}

// A range of a mapped file, kept mapped for as long as this exists.
class FileRange {
 public:
  explicit FileRange(const Napi::CallbackInfo& info)
      : block_(Client::Of(info).block(SizeArgument(info[0]))),
        offset_(SizeArgument(info[1])),
        size_(SizeArgument(info[2])) {
    const Region& region = *block_->region();
    if (!region.is_file() || offset_ > region.size() || size_ > region.size() - offset_) {
      throw std::out_of_range("range outside a mapped file");
    }
  }

  // Flushes the range and lets go of it.
  int Flush() { return std::exchange(block_, nullptr)->region()->Flush(offset_, size_); }

 private:
  std::shared_ptr<Block> block_;
  uint64_t offset_;
  uint64_t size_;
};

class FlushWorker final : public Napi::AsyncWorker {
 public:
  FlushWorker(FileRange range, const Napi::Function& callback)
      : AsyncWorker(callback, "offheap-arena:flush"), range_(std::move(range)) {}

 private:
  void Execute() override { error_ = range_.Flush(); }
  std::vector<napi_value> GetResult(Napi::Env env) override { return {Number(env, error_)}; }

  FileRange range_;
  int error_ = 0;
};

Napi::Value Flush(const Napi::CallbackInfo& info) {
  FileRange range(info);
  if (!info[3].IsFunction()) return Number(info.Env(), range.Flush());
  // A queued worker deletes itself when it is done.
  (new FlushWorker(std::move(range), info[3].As<Napi::Function>()))->Queue();
  return Number(info.Env(), 0);  // NOLINT(clang-analyzer-cplusplus.NewDeleteLeaks)
}

}  // namespace

void ExportFiles(Napi::Object exports, Client* client) {
  Export<MapFile>(exports, "mapFile", client);
  Export<GrowFile>(exports, "growFile");
  Export<FaultFlag>(exports, "faultFlag", client);
  Export<Flush>(exports, "flush", client);
}

}  // namespace offheap
