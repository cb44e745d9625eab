// Hidden buffers, and arguments that are bytes. lib/data/job/native.ts describes each function.
#include "binding/buffers.h"

#include <stdexcept>

#include "binding/arguments.h"
#include "binding/exports.h"
#include "binding/handle.h"
#include "memory/block.h"

namespace offheap {
namespace {

// Memory that has an ArrayBuffer only while TypeScript fills it.
struct Hidden {
  std::shared_ptr<Block> block;
  MutableBytes bytes;
};

Napi::Value AllocateHidden(const Napi::CallbackInfo& info) {
  const size_t size = SizeArgument(info[0]);
  std::shared_ptr<Block> block = Block::Allocate(size);
  const MutableBytes bytes{reinterpret_cast<uint8_t*>(block->region()->data()), size};
  return Wrap(info.Env(), std::make_shared<Hidden>(Hidden{std::move(block), bytes}));
}

Napi::Value WrapHidden(const Napi::CallbackInfo& info) {
  const MutableBytes bytes = BytesArgument(info[0]);
  return External(info.Env(), bytes.data, bytes.size);
}

Napi::Value FreeHidden(const Napi::CallbackInfo& info) {
  *Unwrap<Hidden>(info[0]) = {};
  return info.Env().Null();
}

}  // namespace

MutableBytes BytesArgument(const Napi::Value& value) {
  if (!value.IsTypedArray()) return Unwrap<Hidden>(value)->bytes;
  void* data = nullptr;
  if (napi_get_typedarray_info(value.Env(), value, nullptr, nullptr, &data, nullptr, nullptr) !=
      napi_ok) {
    throw std::invalid_argument("not a typed array");
  }
  return {static_cast<uint8_t*>(data), value.As<Napi::TypedArray>().ByteLength()};
}

std::vector<MutableBytes> BytesListArgument(const Napi::Value& value) {
  const auto list = value.As<Napi::Array>();
  std::vector<MutableBytes> ranges(list.Length());
  for (uint32_t index = 0; index < ranges.size(); index++) {
    ranges[index] = BytesArgument(list.Get(index));
  }
  return ranges;
}

void ExportBuffers(Napi::Object exports) {
  Export<AllocateHidden>(exports, "allocateHidden");
  Export<WrapHidden>(exports, "wrapHidden");
  Export<FreeHidden>(exports, "freeHidden");
}

}  // namespace offheap
