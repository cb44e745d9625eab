// Caches. lib/collections/cache/native.ts describes each function.
#include <memory>
#include <utility>

#include "binding/arguments.h"
#include "binding/exports.h"
#include "binding/scratch.h"
#include "collections/cache/file_cache.h"
#include "collections/cache/memory_cache.h"

namespace offheap {
namespace {

using cache::Cache;
using cache::Part;
using cache::Status;

constexpr int32_t kPeek = 1;
constexpr int32_t kIfAbsent = 2;
constexpr int32_t kIfExpected = 4;
constexpr int32_t kMayAsk = 8;

Cache& CacheOf(Client& client, uint64_t id) { return client.member(id).group()->As<Cache>(); }
Cache& CacheOf(const Napi::CallbackInfo& info) {
  return CacheOf(Client::Of(info), SizeArgument(info[0]));
}

cache::MemoryCache& MemoryCacheOf(const Napi::CallbackInfo& info) {
  Cache& cache = CacheOf(info);
  if (cache.is_file()) throw std::invalid_argument("not a cache in memory");
  return static_cast<cache::MemoryCache&>(cache);
}

size_t LimitArgument(const Napi::Value& value) {
  const uint64_t limit = SizeArgument(value);
  if (limit < (1 << 16) || limit > (uint64_t{1} << 40)) throw std::out_of_range("bad cache limit");
  return limit;
}

uint64_t NumberAt(const Scratch& scratch, size_t index) {
  const double number = scratch.words.numbers[index];
  if (number >= 0 && number <= 0x1p53) return static_cast<uint64_t>(number);
  throw std::out_of_range("bad number in the scratch words");
}

template <Status (*Operation)(Cache&, Scratch&)>
int32_t OnTarget(Client& client) {
  return static_cast<int32_t>(
      Operation(CacheOf(client, client.scratch.words.target), client.scratch));
}

Status Get(Cache& cache, Scratch& scratch) {
  const Bytes key = scratch.key();
  const MutableBytes out{scratch.bytes.data + key.size, scratch.bytes.size - key.size};
  size_t size = 0;
  const Status status = cache.Get(key, out, (scratch.words.mode & kPeek) == 0, &size);
  scratch.words.value_size = static_cast<uint32_t>(size);
  return status;
}

Status Has(Cache& cache, Scratch& scratch) { return cache.Has(scratch.key()); }

Status Delete(Cache& cache, Scratch& scratch) { return cache.Delete(scratch.key()); }

Status Set(Cache& cache, Scratch& scratch) {
  const int32_t mode = scratch.words.mode;
  Part::Write write{scratch.value(), NumberAt(scratch, 0), std::nullopt, (mode & kIfAbsent) != 0};
  if ((mode & kIfExpected) != 0) write.expected = std::exchange(write.value, scratch.extra());
  size_t wanted = 0;
  const Status status = cache.Set(scratch.key(), write, (mode & kMayAsk) != 0 ? &wanted : nullptr);
  scratch.words.numbers[1] = static_cast<double>(wanted);
  return status;
}

// Runs `read` on the part that numbers[0] names. It fills the scratch bytes and returns a size.
template <typename Read>
Status ReadPart(Cache& cache, Scratch& scratch, const Read& read) {
  return cache.Use(NumberAt(scratch, 0), [&](Part& part) {
    const size_t size = read(part);
    scratch.words.key_size = 0;
    scratch.words.value_size = static_cast<uint32_t>(std::min<size_t>(size, INT32_MAX));
    return size > scratch.bytes.size ? Status::kReplyTooLarge : Status::kYes;
  });
}

Status ListTags(Cache& cache, Scratch& scratch) {
  const auto first = static_cast<uint32_t>(NumberAt(scratch, 1));
  const auto last = static_cast<uint32_t>(NumberAt(scratch, 2));
  return ReadPart(cache, scratch,
                  [&](const Part& part) { return part.ListTags(first, last, scratch.bytes); });
}

Status ReadTag(Cache& cache, Scratch& scratch) {
  const auto tag = static_cast<uint32_t>(NumberAt(scratch, 1));
  if (tag == 0) return Status::kNo;
  return ReadPart(cache, scratch, [&](Part& part) { return part.ReadTag(tag, scratch.bytes); });
}

// Calls `visit` with the number of each part, and passes over those that are stalled.
template <typename Visit>
Status ForEachPart(const Cache& cache, const Visit& visit) {
  for (size_t nth = 0; nth < cache.part_count(); ++nth) {
    const Status status = visit(nth);
    if (status == Status::kClosed || status == Status::kStale) return status;
  }
  return Status::kYes;
}

Status Clear(Cache& cache, Scratch& /*scratch*/) {
  return ForEachPart(cache, [&](size_t nth) { return cache.Clear(nth); });
}

Status Count(Cache& cache, Scratch& scratch) {
  Cache::Totals totals;
  const Status status =
      ForEachPart(cache, [&](size_t nth) { return cache.AddTotals(nth, &totals); });
  const cache::Counters& counters = totals.counters;
  double* number = scratch.words.numbers;
  for (const uint64_t total :
       {totals.count, uint64_t{cache.byte_size()}, totals.entry_bytes, counters.hits,
        counters.misses, counters.evictions, counters.expirations, counters.resets}) {
    *number++ = static_cast<double>(total);
  }
  return status;
}

Napi::Value Enter(const Napi::CallbackInfo& info, std::shared_ptr<Group> group) {
  Group::Publish(group);
  return Number(info.Env(), Client::Of(info).Join(std::move(group)));
}

Napi::Value CreateCache(const Napi::CallbackInfo& info) {
  return Enter(info, std::make_shared<cache::MemoryCache>(
                         info[0].As<Napi::String>(), SizeArgument(info[1]), LimitArgument(info[2]),
                         info[3].As<Napi::Boolean>()));
}

Napi::Value OpenCache(const Napi::CallbackInfo& info) {
  const auto secrets = info[2].As<Napi::Uint8Array>();
  if (secrets.ByteLength() != sizeof(SeededHash)) throw std::invalid_argument("bad cache seed");
  auto cache =
      std::make_shared<cache::FileCache>(LimitArgument(info[1]), Load<SeededHash>(secrets.Data()));
  const int error = cache->Open(info[0].As<Napi::Number>());
  if (error != 0) return Number(info.Env(), error);
  cache->ClearFrom(SizeArgument(info[3]));
  return Enter(info, std::move(cache));
}

Napi::Value LockCacheFile(const Napi::CallbackInfo& info) {
  os::FileLocks locks;
  int result = locks.Open(info[0].As<Napi::Number>());
  if (result == 0 && info[1].As<Napi::Boolean>()) {
    result = locks.TryLock(cache::ProcessLock::kFirstByte);
  } else if (result == 0) {
    locks.Unlock(cache::ProcessLock::kFirstByte);
  }
  return Number(info.Env(), result);
}

Napi::Value CountCacheParts(const Napi::CallbackInfo& info) {
  return Number(info.Env(), CacheOf(info).part_count());
}

Napi::Value GrantCache(const Napi::CallbackInfo& info) {
  MemoryCacheOf(info).Grant(SizeArgument(info[1]));
  return {};
}

Napi::Value ReclaimCache(const Napi::CallbackInfo& info) {
  cache::MemoryCache& cache = MemoryCacheOf(info);
  const uint64_t size = SizeArgument(info[1]);
  return Number(info.Env(), size == 0 ? cache.ReclaimUnused() : cache.Reclaim(size));
}

Napi::Value AskForCacheRoom(const Napi::CallbackInfo& info) {
  CacheOf(info).AskForRoom();
  return {};
}

}  // namespace

void ExportCache(Napi::Object exports, Client* client) {
  ExportOperation<OnTarget<Get>>(exports, "cacheGet", client);
  ExportOperation<OnTarget<Has>>(exports, "cacheHas", client);
  ExportOperation<OnTarget<Set>>(exports, "cacheSet", client);
  ExportOperation<OnTarget<Delete>>(exports, "cacheDelete", client);
  ExportOperation<OnTarget<Clear>>(exports, "cacheClear", client);
  ExportOperation<OnTarget<Count>>(exports, "cacheCount", client);
  ExportOperation<OnTarget<ListTags>>(exports, "cacheListTags", client);
  ExportOperation<OnTarget<ReadTag>>(exports, "cacheReadTag", client);
  Export<CreateCache>(exports, "createCache", client);
  Export<OpenCache>(exports, "openCache", client);
  Export<LockCacheFile>(exports, "lockCacheFile");
  Export<CountCacheParts>(exports, "countCacheParts", client);
  Export<GrantCache>(exports, "grantCache", client);
  Export<ReclaimCache>(exports, "reclaimCache", client);
  Export<AskForCacheRoom>(exports, "askForCacheRoom", client);
}

}  // namespace offheap
