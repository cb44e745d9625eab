// Pools. lib/pool/native.ts describes each function.
#include <algorithm>
#include <memory>
#include <stdexcept>
#include <utility>

#include "binding/arguments.h"
#include "binding/client.h"
#include "binding/exports.h"
#include "pool/shared_pool.h"

namespace offheap {
namespace {

const Member& MemberOf(const Napi::CallbackInfo& info) {
  return Client::Of(info).member(SizeArgument(info[0]));
}

SharedPool& PoolOf(const Member& member) { return member.group()->As<SharedPool>(); }

Napi::Value CreatePool(const Napi::CallbackInfo& info) {
  // In an array: beyond six arguments, CallbackInfo allocates where a failure cannot be caught.
  const auto size_at = [&](uint32_t index) {
    return SizeArgument(info[3].As<Napi::Array>().Get(index));
  };
  const Slabs::Shape shape{size_at(0), size_at(1), size_at(2), size_at(3)};
  std::shared_ptr<Group> group = std::make_shared<SharedPool>(
      info[0].As<Napi::String>(), shape, SizeArgument(info[1]), SizeArgument(info[2]));
  Group::Publish(group);
  return Number(info.Env(), Client::Of(info).Join(std::move(group)));
}

Napi::Value OpenThreadCache(const Napi::CallbackInfo& info) {
  const Member& member = MemberOf(info);
  return External(info.Env(), &PoolOf(member).CacheOf(member), sizeof(SharedPool::ThreadCache));
}

Napi::Value ServeWaiters(const Napi::CallbackInfo& info) {
  PoolOf(MemberOf(info)).Serve();
  return {};
}

Napi::Value TakeSlot(const Napi::CallbackInfo& info) {
  const Member& member = MemberOf(info);
  return Number(info.Env(), PoolOf(member).Take(member, SizeArgument(info[1])));
}

Napi::Value HoldSlab(const Napi::CallbackInfo& info) {
  const Member& member = MemberOf(info);
  std::shared_ptr<Block> block = PoolOf(member).BlockOf(member, SizeArgument(info[1]));
  return Number(info.Env(), block ? Client::Of(info).Hold(std::move(block)) : 0);
}

Napi::Value IsSlotUsed(const Napi::CallbackInfo& info) {
  const Member& member = MemberOf(info);
  return Napi::Boolean::New(info.Env(), PoolOf(member).IsUsed(member, SizeArgument(info[1]),
                                                              info[2].As<Napi::Boolean>()));
}

Napi::Value LimitSlots(const Napi::CallbackInfo& info) {
  return Number(info.Env(), PoolOf(MemberOf(info)).Limit(SizeArgument(info[1])));
}

Napi::Value DiscardPages(const Napi::CallbackInfo& info) {
  const Region& region = *Client::Of(info).block(SizeArgument(info[0]))->region();
  const uint64_t offset = SizeArgument(info[1]);
  if (region.is_file() || offset > region.size()) throw std::out_of_range("pages outside a block");
  DiscardPagesWithin(region, offset,
                     std::min<uint64_t>(SizeArgument(info[2]), region.size() - offset));
  return {};
}

Napi::Value ReturnSlot(const Napi::CallbackInfo& info) {
  const Member& member = MemberOf(info);
  PoolOf(member).Return(member, SizeArgument(info[1]), info[2].As<Napi::Boolean>());
  return {};
}

Napi::Value TakeTicket(const Napi::CallbackInfo& info) {
  const Member& member = MemberOf(info);
  return Number(info.Env(), PoolOf(member).TakeTicket(member));
}

Napi::Value DropTicket(const Napi::CallbackInfo& info) {
  PoolOf(MemberOf(info)).DropTicket(SizeArgument(info[1]));
  return {};
}

Napi::Value CountSlots(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const SharedPool::Counts counts = PoolOf(MemberOf(info)).Count();
  Napi::Object result = Napi::Object::New(env);
  result.Set("total", Number(env, counts.total));
  result.Set("inUse", Number(env, counts.in_use));
  result.Set("peak", Number(env, counts.peak));
  result.Set("acquisitions", Number(env, counts.acquisitions));
  result.Set("waiting", Number(env, counts.waiting));
  return result;
}

}  // namespace

void ExportPools(Napi::Object exports, Client* client) {
  Export<CreatePool>(exports, "createPool", client);
  Export<OpenThreadCache>(exports, "openThreadCache", client);
  Export<ServeWaiters>(exports, "serveWaiters", client);
  Export<TakeSlot>(exports, "takeSlot", client);
  Export<HoldSlab>(exports, "holdSlab", client);
  Export<IsSlotUsed>(exports, "isSlotUsed", client);
  Export<LimitSlots>(exports, "limitSlots", client);
  Export<DiscardPages>(exports, "discardPages", client);
  Export<ReturnSlot>(exports, "returnSlot", client);
  Export<TakeTicket>(exports, "takeTicket", client);
  Export<DropTicket>(exports, "dropTicket", client);
  Export<CountSlots>(exports, "countSlots", client);
}

}  // namespace offheap
