// The scratch buffer of collections. lib/collections/base/scratch.ts describes it.
#include "binding/scratch.h"

#include "binding/arguments.h"
#include "binding/buffers.h"
#include "binding/exports.h"

namespace offheap {
namespace {

Napi::Value BindScratch(const Napi::CallbackInfo& info) {
  Client::Of(info).scratch.bytes = BytesArgument(info[0]);
  return {};
}

}  // namespace

void ExportScratch(Napi::Object exports, Client* client) {
  Scratch::Words& words = client->scratch.words;
  exports.Set("scratchWords", External(exports.Env(), &words, sizeof words));
  Export<BindScratch>(exports, "bindScratch", client);
}

}  // namespace offheap
