// The ArrayBuffers that users get. lib/memory/native.ts describes each function.
#include <memory>

#include "binding/arguments.h"
#include "binding/client.h"
#include "binding/exports.h"

namespace offheap {
namespace {

struct Finalizer {
  std::shared_ptr<ViewTable> views;
  uint64_t id;

  static void Run(napi_env /*env*/, void* /*data*/, void* hint) {
    const std::unique_ptr<Finalizer> self(static_cast<Finalizer*>(hint));
    self->views->MarkFinalized(self->id);
  }
};

Napi::Value MakeView(const Napi::CallbackInfo& info) {
  Client& client = Client::Of(info);
  const std::shared_ptr<Region>& region = client.block(SizeArgument(info[0]))->region();
  const uint64_t offset = SizeArgument(info[1]);
  const uint64_t size = SizeArgument(info[2]);
  if (offset > region->size() || size > region->size() - offset) {
    throw std::out_of_range("view outside its block");
  }
  client.views->Sweep();
  auto finalizer = std::make_unique<Finalizer>(Finalizer{client.views, 0});
  const uint64_t id = finalizer->id =
      client.views->Add(region, client.KeeperOf(SizeArgument(info[0])));
  // On failure the runtime may or may not have run the finalizer, so it is given away either way.
  const Napi::Value buffer =
      External(info.Env(), region->data() + offset, size, Finalizer::Run, finalizer.release());
  if (buffer.IsUndefined()) {
    client.views->Forget(id);
  } else if (info[3].As<Napi::Boolean>()) {
    client.worker_views->Add(info.Env(), id, buffer);
  }
  client.words.extra = static_cast<double>(id);
  return buffer;
}

Napi::Value RevokeView(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  ViewTable& views = *Client::Of(info).views;
  const uint64_t id = SizeArgument(info[1]);
  Client::Of(info).worker_views->Remove(id);
  bool was_detached = true;
  napi_is_detached_arraybuffer(env, info[0], &was_detached);
  // Marked first, because some runtimes run the finalizer inside the detach.
  if (!was_detached) views.MarkDetached(id);
  const bool is_revoked = !was_detached && napi_detach_arraybuffer(env, info[0]) == napi_ok;
  if (!is_revoked) {
    views.MarkEscaped(id);
  } else if (info[2].As<Napi::Boolean>()) {
    views.Forget(id);
  }
  return Napi::Boolean::New(env, is_revoked);
}

Napi::Value ForgetView(const Napi::CallbackInfo& info) {
  Client::Of(info).views->Forget(SizeArgument(info[0]));
  return {};
}

Napi::Value WrapAddress(const Napi::CallbackInfo& info) {
  bool lossless = false;
  const uint64_t address = info[0].As<Napi::BigInt>().Uint64Value(&lossless);
  // NOLINTNEXTLINE(performance-no-int-to-ptr): this is what unsafe.segmentAt is for.
  return External(info.Env(), reinterpret_cast<void*>(address), SizeArgument(info[1]));
}

}  // namespace

void ExportViews(Napi::Object exports, Client* client) {
  Export<MakeView>(exports, "makeView", client);
  Export<RevokeView>(exports, "revokeView", client);
  Export<ForgetView>(exports, "forgetView", client);
  Export<WrapAddress>(exports, "wrapAddress");
}

}  // namespace offheap
