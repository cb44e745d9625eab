#include "binding/exports.h"

namespace offheap {

void ExportJoin(Napi::Object /*exports*/) {}

}  // namespace offheap
