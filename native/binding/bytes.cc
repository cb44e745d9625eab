// Work on whole byte arrays that JavaScript has no fast way to do. lib/memory/segment/bulk.ts
// describes it.
#include <algorithm>
#include <cstring>

#include "binding/arguments.h"
#include "binding/exports.h"

namespace offheap {
namespace {

struct Bytes {
  uint8_t* data = nullptr;
  size_t size = 0;

  explicit Bytes(const Napi::Value& value) {
    napi_typedarray_type type = napi_int8_array;
    void* start = nullptr;
    napi_get_typedarray_info(value.Env(), value, &type, &size, &start, nullptr, nullptr);
    if (type != napi_uint8_array) throw std::invalid_argument("expected a Uint8Array");
    data = static_cast<uint8_t*>(start);
  }

  uintptr_t address() const { return reinterpret_cast<uintptr_t>(data); }
};

constexpr size_t kStride = 512;

Napi::Value AddressOf(const Napi::CallbackInfo& info) {
  return Napi::BigInt::New(info.Env(), uint64_t{Bytes(info[0]).address()});
}

Napi::Value CommonPrefix(const Napi::CallbackInfo& info) {
  const Bytes a(info[0]);
  const Bytes b(info[1]);
  const size_t size = std::min(a.size, b.size);
  size_t at = 0;
  while (size - at >= kStride && std::memcmp(a.data + at, b.data + at, kStride) == 0) at += kStride;
  while (size - at >= 8 && std::memcmp(a.data + at, b.data + at, 8) == 0) at += 8;
  while (at < size && a.data[at] == b.data[at]) ++at;
  return Number(info.Env(), at);
}

Napi::Value Swap(const Napi::CallbackInfo& info) {
  const Bytes a(info[0]);
  const Bytes b(info[1]);
  const size_t size = std::min(a.size, b.size);
  const size_t distance = std::max(a.address(), b.address()) - std::min(a.address(), b.address());
  if (distance < size) return Napi::Boolean::New(info.Env(), distance == 0);
  uint8_t held[kStride];
  for (size_t at = 0; at < size; at += kStride) {
    const size_t count = std::min(kStride, size - at);
    std::memcpy(held, a.data + at, count);
    std::memcpy(a.data + at, b.data + at, count);
    std::memcpy(b.data + at, held, count);
  }
  return Napi::Boolean::New(info.Env(), true);
}

}  // namespace

void ExportBytes(Napi::Object exports) {
  Export<AddressOf>(exports, "addressOf");
  Export<CommonPrefix>(exports, "commonPrefix");
  Export<Swap>(exports, "swap");
}

}  // namespace offheap
