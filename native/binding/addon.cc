#include <napi.h>

#include "binding/exports.h"
#include "os/memory.h"

namespace {

Napi::Object Init(Napi::Env /*env*/, Napi::Object exports) {
  offheap::os::StayLoaded();
  offheap::ExportBytes(exports);
  offheap::ExportClient(exports);
  offheap::ExportTracking(exports);
  offheap::ExportIo(exports);
  offheap::ExportBuffers(exports);
  offheap::ExportJob(exports);
  offheap::ExportPageSorters(exports);
  offheap::ExportPartition(exports);
  offheap::ExportSort(exports);
  offheap::ExportJoin(exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(offheap_arena, Init)
