// lib/data/page-sorters/native.ts describes these functions.
#include <stdexcept>

#include "binding/exports.h"
#include "binding/task.h"
#include "data/page_sorters/slot_sort.h"

namespace offheap {
namespace {

Napi::Value SortRecordSlots(const Napi::CallbackInfo& info) {
  const Key key = KeyArgument(info[3]);
  if (key.format().fixed_size == 0) throw std::out_of_range("slots of no fixed size");
  Slots slots(BytesListArgument(info[1]), key.format().fixed_size, SizeArgument(info[2]));
  const TaskKind kind =
      KindForSort(slots.count(), uint64_t{slots.count()} * key.format().fixed_size);
  return StartTask(
      info,
      [key, slots = std::move(slots)](Job& job) -> TaskResult {
        const auto lock = job.LockUserPages();
        SortSlots(job, slots, KeyWords(key));
        return {};
      },
      kind);
}

Napi::Value SortPrefixSlots(const Napi::CallbackInfo& info) {
  const size_t prefix_size = SizeArgument(info[3]);
  const bool has_rest = info[4].As<Napi::Boolean>();
  Slots slots(BytesListArgument(info[1]), prefix_size + PrefixWords::kPointerSize,
              SizeArgument(info[2]));
  const TaskKind kind = KindForSort(slots.count(), slots.byte_size());
  return StartTask(
      info,
      [prefix_size, has_rest, slots = std::move(slots)](Job& job) -> TaskResult {
        const auto lock = job.LockUserPages();
        SortSlots(job, slots, PrefixWords(slots, prefix_size, has_rest));
        return {};
      },
      kind);
}

}  // namespace

void ExportPageSorters(Napi::Object exports) {
  Export<SortRecordSlots>(exports, "sortRecordSlots");
  Export<SortPrefixSlots>(exports, "sortPrefixSlots");
}

}  // namespace offheap
