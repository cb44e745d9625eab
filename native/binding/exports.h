#pragma once

#include <napi.h>

#include <exception>
#include <new>

namespace offheap {

// Wraps a binding so that no C++ exception reaches Node. A failed C++ allocation makes the call
// return undefined, which TypeScript reports as ERR_OFFHEAP_OUT_OF_MEMORY. Any other exception is
// a broken precondition, and becomes a JavaScript error.
template <Napi::Value (*Binding)(const Napi::CallbackInfo&)>
Napi::Value Guarded(const Napi::CallbackInfo& info) {
  try {
    return Binding(info);
  } catch (const Napi::Error&) {
    throw;
  } catch (const std::bad_alloc&) {
    return info.Env().Undefined();
  } catch (const std::exception& error) {
    throw Napi::Error::New(info.Env(), error.what());
  }
}

// Adds `Binding` to `exports`. It finds `data` in `info.Data()`.
template <Napi::Value (*Binding)(const Napi::CallbackInfo&)>
void Export(Napi::Object exports, const char* name, void* data = nullptr) {
  exports.Set(name, Napi::Function::New<Guarded<Binding>>(exports.Env(), name, data));
}

void ExportBytes(Napi::Object exports);
void ExportClient(Napi::Object exports);
void ExportTracking(Napi::Object exports);
void ExportIo(Napi::Object exports);
void ExportBuffers(Napi::Object exports);
void ExportJob(Napi::Object exports);
void ExportPageSorters(Napi::Object exports);
void ExportPartition(Napi::Object exports);
void ExportSort(Napi::Object exports);
void ExportJoin(Napi::Object exports);

}  // namespace offheap
