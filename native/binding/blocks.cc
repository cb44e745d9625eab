// Taking and releasing blocks. lib/memory/native.ts describes each function.
#include "binding/arguments.h"
#include "binding/client.h"
#include "binding/exports.h"
#include "memory/page_heap.h"
#include "memory/usage.h"

namespace offheap {
namespace {

Napi::Value Allocate(const Napi::CallbackInfo& info) {
  Client& client = Client::Of(info);
  client.views->Sweep();
  const uint64_t size = SizeArgument(info[0]);
  if (size == 0 || size > SIZE_MAX) return info.Env().Undefined();
  std::shared_ptr<Block> block = Block::Allocate(size);
  if (info[1].IsNumber()) block->region()->LimitHugePages(SizeArgument(info[1]));
  return Number(info.Env(), client.Hold(std::move(block)));
}

Napi::Value Trim(const Napi::CallbackInfo& info) {
  Client::Of(info).block(SizeArgument(info[0]))->region()->Trim(SizeArgument(info[1]));
  return {};
}

Napi::Value Release(const Napi::CallbackInfo& info) {
  Client::Of(info).Release(SizeArgument(info[0]));
  return {};
}

Napi::Value Abandon(const Napi::CallbackInfo& info) {
  Client::Of(info).Abandon(SizeArgument(info[0]));
  return {};
}

Napi::Value WrapBlock(const Napi::CallbackInfo& info) {
  const Region& region = *Client::Of(info).block(SizeArgument(info[0]))->region();
  if (region.chunk() != nullptr) return External(info.Env(), region.chunk(), PageHeap::kChunkSize);
  return External(info.Env(), region.data(), region.size());
}

Napi::Value ReadUsage(const Napi::CallbackInfo& info) {
  Client::Of(info).views->Sweep();
  const Usage::Snapshot usage = Usage::Get().Read();
  Napi::Object result = Napi::Object::New(info.Env());
  result.Set("liveBytes", usage.live_bytes);
  result.Set("peakBytes", usage.peak_bytes);
  result.Set("cachedBytes", usage.cached_bytes);
  result.Set("quarantinedBytes", usage.quarantined_bytes);
  return result;
}

}  // namespace

void ExportBlocks(Napi::Object exports, Client* client) {
  Export<Allocate>(exports, "allocate", client);
  Export<Trim>(exports, "trim", client);
  Export<Release>(exports, "release", client);
  Export<Abandon>(exports, "abandon", client);
  Export<WrapBlock>(exports, "wrapBlock", client);
  Export<ReadUsage>(exports, "usage", client);
}

}  // namespace offheap
