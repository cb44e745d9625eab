// lib/data/partition/native.ts describes these functions.
#include <stdexcept>

#include "binding/arguments.h"
#include "binding/buffers.h"
#include "binding/exports.h"
#include "data/partition/ranges.h"

namespace offheap {
namespace {

template <auto Copy>
Napi::Value CopyRanges(const Napi::CallbackInfo& info) {
  const MutableBytes buffer = BytesArgument(info[3]);
  const MutableBytes packed{buffer.data, SizeArgument(info[4])};
  if (packed.size > buffer.size) throw std::out_of_range("size beyond the buffer");
  (Ranges(BytesArgument(info[0]), BytesArgument(info[1])).*Copy)(SizeArgument(info[2]), packed);
  return info.Env().Null();
}

}  // namespace

void ExportPartition(Napi::Object exports) {
  Export<CopyRanges<&Ranges::Gather>>(exports, "gatherRanges");
  Export<CopyRanges<&Ranges::Scatter>>(exports, "scatterRanges");
}

}  // namespace offheap
