#include "binding/exports.h"

namespace offheap {

void ExportSort(Napi::Object /*exports*/) {}

}  // namespace offheap
