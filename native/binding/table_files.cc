// Saving and loading maps and sets. lib/collections/table/native.ts describes each function.
#include <memory>
#include <stdexcept>
#include <string>

#include "binding/client.h"
#include "binding/exports.h"
#include "binding/task.h"
#include "collections/saved/loader.h"
#include "collections/saved/saver.h"

namespace offheap {
namespace {

using saved::Loader;
using saved::Outcome;
using saved::Saver;

std::shared_ptr<table::Store> StoreArgument(const Napi::CallbackInfo& info) {
  std::shared_ptr<table::Store> store = Client::Of(info).tables.Share(SizeArgument(info[0]));
  if (!store) throw std::invalid_argument("not an open table");
  return store;
}

std::string TextArgument(const Napi::Value& value) {
  const Bytes bytes = BytesArgument(value);
  return {bytes.data, bytes.data + bytes.size};
}

// A Uint32Array: whether the size is fixed, the least size, then the offsets.
saved::ItemRule RuleArgument(const Napi::Value& value) {
  const Bytes bytes = BytesArgument(value);
  if (bytes.size < 8) throw std::out_of_range("rule with no size");
  saved::ItemRule rule{Load<uint32_t>(bytes.data) != 0, Load<uint32_t>(bytes.data + 4), {}};
  for (size_t at = 8; at + 4 <= bytes.size; at += 4) {
    rule.offsets.push_back(Load<uint32_t>(bytes.data + at));
    if (size_t{rule.offsets.back()} + 4 > rule.min_size) throw std::out_of_range("stray offset");
  }
  return rule;
}

// Starts a task that runs the saver or loader in info[1]. Its result is an Outcome and a detail.
template <typename Work>
Napi::Value Run(const Napi::CallbackInfo& info) {
  const auto run = [work = Unwrap<Work>(info[1])](const Job& job) -> TaskResult {
    TaskResult result(2);
    try {
      work->Run([&] { job.ThrowIfCancelled(); });
    } catch (const saved::Failure& failure) {
      result[0] = static_cast<double>(failure.outcome);
      result[1] = static_cast<double>(failure.detail);
    } catch (const table::OverLimit& refusal) {
      result[0] = static_cast<double>(Outcome::kNeedsMemory);
      result[1] = static_cast<double>(refusal.needed);
    }
    return result;
  };
  return StartTask(info, run, TaskKind::kBlocking);
}

Napi::Value CreateSaver(const Napi::CallbackInfo& info) {
  std::shared_ptr<Saver> saver =
      Saver::Start(*StoreArgument(info), TextArgument(info[1]), TextArgument(info[2]));
  return saver ? Wrap(info.Env(), std::move(saver)) : info.Env().Null();
}

Napi::Value CloseSaver(const Napi::CallbackInfo& info) {
  Unwrap<Saver>(info[0])->Abandon();
  return {};
}

Napi::Value CreateLoader(const Napi::CallbackInfo& info) {
  return Wrap(info.Env(), std::make_shared<Loader>(StoreArgument(info), TextArgument(info[1]),
                                                   TextArgument(info[2]), RuleArgument(info[3]),
                                                   RuleArgument(info[4])));
}

Napi::Value FoundSignature(const Napi::CallbackInfo& info) {
  return Napi::String::New(info.Env(), Unwrap<Loader>(info[0])->found_signature());
}

Napi::Value CloseLoader(const Napi::CallbackInfo& info) {
  Unwrap<Loader>(info[0])->Close();
  return {};
}

}  // namespace

void ExportTableFiles(Napi::Object exports, Client* client) {
  Export<CreateSaver>(exports, "createSaver", client);
  Export<Run<Saver>>(exports, "runSaver");
  Export<CloseSaver>(exports, "closeSaver");
  Export<CreateLoader>(exports, "createLoader", client);
  Export<Run<Loader>>(exports, "runLoader");
  Export<FoundSignature>(exports, "foundSignature");
  Export<CloseLoader>(exports, "closeLoader");
}

}  // namespace offheap
