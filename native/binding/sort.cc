#include "binding/exports.h"
#include "binding/job.h"

namespace offheap {

void ExportSort(Napi::Object exports) { ExportRun(exports); }

}  // namespace offheap
