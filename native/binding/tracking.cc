// The tracker's records. lib/tracking/records.ts describes each function.
#include "binding/arguments.h"
#include "binding/exports.h"
#include "tracking/registry.h"

namespace offheap {
namespace {

Napi::Value Switches(const Napi::CallbackInfo& info) {
  return External(info.Env(), Registry::Get().switches, sizeof Registry::Get().switches);
}

Napi::Value Add(const Napi::CallbackInfo& info) {
  return Number(info.Env(),
                Registry::Get().Add(info[0].As<Napi::Number>(), info[1].As<Napi::String>()));
}

Napi::Value Resize(const Napi::CallbackInfo& info) {
  Registry::Get().Resize(SizeArgument(info[0]), info[1].As<Napi::Number>());
  return {};
}

Napi::Value Remove(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(), Registry::Get().Remove(SizeArgument(info[0])));
}

Napi::Value List(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  Napi::Array list = Napi::Array::New(env);
  uint32_t index = 0;
  for (const Registry::Record& record : Registry::Get().List(SizeArgument(info[0]))) {
    Napi::Object entry = Napi::Object::New(env);
    entry.Set("id", Number(env, record.id));
    entry.Set("byteSize", record.byte_size);
    entry.Set("details", record.details);
    list.Set(index++, entry);
  }
  return list;
}

Napi::Value LastId(const Napi::CallbackInfo& info) {
  return Number(info.Env(), Registry::Get().last_id());
}

Napi::Value Totals(const Napi::CallbackInfo& info) {
  const Registry::Totals totals = Registry::Get().totals();
  Napi::Object result = Napi::Object::New(info.Env());
  result.Set("activeCount", totals.active_count);
  result.Set("activeBytes", totals.active_bytes);
  result.Set("allocatedBytes", totals.allocated_bytes);
  result.Set("releasedBytes", totals.released_bytes);
  return result;
}

Napi::Value Clear(const Napi::CallbackInfo& /*info*/) {
  Registry::Get().Clear();
  return {};
}

}  // namespace

void ExportTracking(Napi::Object exports) {
  Napi::Object records = Napi::Object::New(exports.Env());
  Export<Switches>(records, "switches");
  Export<Add>(records, "add");
  Export<Resize>(records, "resize");
  Export<Remove>(records, "remove");
  Export<List>(records, "list");
  Export<LastId>(records, "lastId");
  Export<Totals>(records, "totals");
  Export<Clear>(records, "clear");
  exports.Set("records", records);
}

}  // namespace offheap
