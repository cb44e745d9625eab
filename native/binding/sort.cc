#include <stdexcept>

#include "binding/exports.h"
#include "binding/job.h"
#include "sort/index_sort.h"
#include "sort/merger.h"
#include "sort/slot_sort.h"

// lib/data/sort/native.ts and lib/data/sorters/native.ts describe these functions.
namespace offheap {
namespace {

JobResult Pair(uint64_t first, uint64_t second) {
  return {static_cast<double>(first), static_cast<double>(second)};
}

size_t SizeAt(const Napi::Value& list, size_t index) {
  return SizeArgument(list.As<Napi::Array>().Get(static_cast<uint32_t>(index)));
}

Napi::Value CreateIndex(const Napi::CallbackInfo& info) {
  std::vector<RecordBlock> blocks;
  for (const MutableBytes& bytes : BytesListArgument(info[1])) {
    blocks.push_back({bytes, SizeAt(info[2], blocks.size())});
  }
  return Wrap(info.Env(), std::make_shared<RecordIndex>(KeyArgument(info[0]).format(),
                                                        std::move(blocks), BytesArgument(info[3])));
}

Napi::Value SortIndexJob(const Napi::CallbackInfo& info) {
  return StartJob(info,
                  [index = Unwrap<RecordIndex>(info[1]), key = KeyArgument(info[2]),
                   scratch = BytesArgument(info[3])](Run& run) -> JobResult {
                    SortIndex(run, key, *index, scratch);
                    return {};
                  });
}

Napi::Value ReadIndex(const Napi::CallbackInfo& info) {
  return StartJob(info, [index = Unwrap<RecordIndex>(info[1]), first = SizeArgument(info[2]),
                         into = BytesArgument(info[3])](Run& run) {
    const RecordIndex::Extent extent = index->Gather(run, first, into);
    return Pair(extent.count, extent.byte_size);
  });
}

Napi::Value SpillIndexJob(const Napi::CallbackInfo& info) {
  return StartJob(info, [index = Unwrap<RecordIndex>(info[1]), buffer = BytesArgument(info[2]),
                         block_size = SizeArgument(info[3])](Run& run) {
    const SpilledRun spilled = SpillIndex(run, *index, buffer, block_size);
    return Pair(spilled.begin, spilled.end);
  });
}

Napi::Value CreateMerger(const Napi::CallbackInfo& info) {
  std::vector<Merger::Input> inputs;
  MutableBytes rest = BytesArgument(info[2]);
  for (size_t at = 0; at < info[1].As<Napi::Array>().Length(); at += 3) {
    const size_t size = SizeAt(info[1], at + 2);
    if (size > rest.size) throw std::out_of_range("short merge buffer");
    inputs.push_back({{SizeAt(info[1], at), SizeAt(info[1], at + 1)}, {rest.data, size}});
    rest = {rest.data + size, rest.size - size};
  }
  return Wrap(info.Env(), std::make_shared<Merger>(KeyArgument(info[0]), inputs));
}

Napi::Value ReadMerger(const Napi::CallbackInfo& info) {
  return StartJob(info,
                  [merger = Unwrap<Merger>(info[1]), into = BytesArgument(info[2])](Run& run) {
                    const RecordIndex::Extent extent = merger->Read(run, into);
                    return Pair(extent.count, extent.byte_size);
                  });
}

Napi::Value SpillMerger(const Napi::CallbackInfo& info) {
  return StartJob(info,
                  [merger = Unwrap<Merger>(info[1]), buffer = BytesArgument(info[2])](Run& run) {
                    const SpilledRun spilled = merger->Spill(run, buffer);
                    return Pair(spilled.begin, spilled.end);
                  });
}

Napi::Value SortRecordSlots(const Napi::CallbackInfo& info) {
  const Key key = KeyArgument(info[3]);
  if (key.format().fixed_size == 0) throw std::out_of_range("slots of no fixed size");
  Slots slots(BytesListArgument(info[1]), key.format().fixed_size, SizeArgument(info[2]));
  return StartJob(info, [key, slots = std::move(slots)](Run& run) -> JobResult {
    const auto lock = run.LockUserPages();
    SortSlots(run, slots, KeyWords(key));
    return {};
  });
}

Napi::Value SortPrefixSlots(const Napi::CallbackInfo& info) {
  const size_t prefix_size = SizeArgument(info[3]);
  const bool has_rest = info[4].As<Napi::Boolean>();
  Slots slots(BytesListArgument(info[1]), prefix_size + PrefixWords::kPointerSize,
              SizeArgument(info[2]));
  return StartJob(info, [prefix_size, has_rest, slots = std::move(slots)](Run& run) -> JobResult {
    const auto lock = run.LockUserPages();
    SortSlots(run, slots, PrefixWords(slots, prefix_size, has_rest));
    return {};
  });
}

}  // namespace

void ExportSort(Napi::Object exports) {
  ExportRun(exports);
  Export<CreateIndex>(exports, "createIndex");
  Export<SortIndexJob>(exports, "sortIndex");
  Export<ReadIndex>(exports, "readIndex");
  Export<SpillIndexJob>(exports, "spillIndex");
  Export<CreateMerger>(exports, "createMerger");
  Export<ReadMerger>(exports, "readMerger");
  Export<SpillMerger>(exports, "spillMerger");
  Export<SortRecordSlots>(exports, "sortRecordSlots");
  Export<SortPrefixSlots>(exports, "sortPrefixSlots");
}

}  // namespace offheap
