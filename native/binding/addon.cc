#include <napi.h>

#include "binding/exports.h"

namespace {

Napi::Object Init(Napi::Env /*env*/, Napi::Object exports) {
  offheap::ExportSort(exports);
  offheap::ExportJoin(exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(offheap_arena, Init)
