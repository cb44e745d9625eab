#include <stdexcept>

#include "binding/exports.h"
#include "binding/task.h"
#include "data/sort/index_sort.h"
#include "data/sort/merger.h"

// lib/data/sort/native.ts describes these functions.
namespace offheap {
namespace {

TaskResult Pair(uint64_t first, uint64_t second) {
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

Napi::Value SortIndexTask(const Napi::CallbackInfo& info) {
  const auto index = Unwrap<RecordIndex>(info[1]);
  const auto sort = [index, key = KeyArgument(info[2]),
                     scratch = BytesArgument(info[3])](Job& job) {
    SortIndex(job, key, *index, scratch);
    return TaskResult{};
  };
  return StartTask(info, sort, KindForSort(index->count(), index->byte_size()));
}

Napi::Value ReadIndex(const Napi::CallbackInfo& info) {
  const MutableBytes into = BytesArgument(info[3]);
  const auto read = [index = Unwrap<RecordIndex>(info[1]), first = SizeArgument(info[2]),
                     into](Job& job) {
    const RecordIndex::RecordCount copied = index->Gather(job, first, into);
    return Pair(copied.count, copied.byte_size);
  };
  return StartTask(info, read, KindForSize(into.size));
}

Napi::Value SpillIndexTask(const Napi::CallbackInfo& info) {
  const auto index = Unwrap<RecordIndex>(info[1]);
  const auto spill = [index, buffer = BytesArgument(info[2]), block_size = SizeArgument(info[3]),
                      first = SizeArgument(info[4])](Job& job) {
    const SpilledRun spilled = SpillIndex(job, *index, first, buffer, block_size);
    return Pair(spilled.begin, spilled.end);
  };
  return StartTask(info, spill, KindForSize(index->byte_size()));
}

Napi::Value CreateMerger(const Napi::CallbackInfo& info) {
  const MutableBytes buffer = BytesArgument(info[2]);
  std::vector<Merger::Input> inputs;
  size_t total = 0;
  for (size_t at = 0; at < info[1].As<Napi::Array>().Length(); at += 3) {
    const size_t block_size = SizeAt(info[1], at + 2);
    if (block_size == 0 || block_size > buffer.size - total) {
      throw std::out_of_range("short merge buffer");
    }
    inputs.push_back({{SizeAt(info[1], at), SizeAt(info[1], at + 1)}, block_size, {}});
    total += block_size;
  }
  uint8_t* next = buffer.data;
  for (Merger::Input& input : inputs) {
    input.buffer = {next, buffer.size / total * input.block_size};
    next += input.buffer.size;
  }
  return Wrap(info.Env(), std::make_shared<Merger>(KeyArgument(info[0]), inputs));
}

Napi::Value ReadMerger(const Napi::CallbackInfo& info) {
  const MutableBytes into = BytesArgument(info[2]);
  const auto read = [merger = Unwrap<Merger>(info[1]), into](Job& job) {
    const RecordIndex::RecordCount copied = merger->Read(job, into);
    return Pair(copied.count, copied.byte_size);
  };
  return StartTask(info, read, KindForSize(into.size));
}

Napi::Value SpillMerger(const Napi::CallbackInfo& info) {
  return StartTask(info,
                   [merger = Unwrap<Merger>(info[1]), buffer = BytesArgument(info[2])](Job& job) {
                     const SpilledRun spilled = merger->Spill(job, buffer);
                     return Pair(spilled.begin, spilled.end);
                   });
}

}  // namespace

void ExportSort(Napi::Object exports) {
  Export<CreateIndex>(exports, "createIndex");
  Export<SortIndexTask>(exports, "sortIndex");
  Export<ReadIndex>(exports, "readIndex");
  Export<SpillIndexTask>(exports, "spillIndex");
  Export<CreateMerger>(exports, "createMerger");
  Export<ReadMerger>(exports, "readMerger");
  Export<SpillMerger>(exports, "spillMerger");
}

}  // namespace offheap
