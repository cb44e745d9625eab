// Groups, and the blocks of shared arenas. lib/memory/native.ts describes each function.
#include <memory>
#include <utility>

#include "binding/arguments.h"
#include "binding/client.h"
#include "binding/exports.h"
#include "memory/sharing/shared_arena.h"

namespace offheap {
namespace {

const std::shared_ptr<Group>& GroupOf(const Napi::CallbackInfo& info) {
  return Client::Of(info).member(SizeArgument(info[0])).group();
}

SharedArena& ArenaOf(const Napi::CallbackInfo& info) { return GroupOf(info)->As<SharedArena>(); }

Napi::Value Listen(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  return Napi::Boolean::New(env, Client::Of(info).mailbox.Open(env, info[0].As<Napi::Function>()));
}

Napi::Value KeepAlive(const Napi::CallbackInfo& info) {
  Client::Of(info).mailbox.KeepAlive(info.Env(), info[0].As<Napi::Boolean>());
  return {};
}

Napi::Value CreateArena(const Napi::CallbackInfo& info) {
  std::shared_ptr<Group> group =
      std::make_shared<SharedArena>(info[0].As<Napi::String>(), SizeArgument(info[1]));
  Group::Publish(group);
  return Number(info.Env(), Client::Of(info).Join(std::move(group)));
}

Napi::Value Join(const Napi::CallbackInfo& info) {
  std::shared_ptr<Group> group = Group::Find(SizeArgument(info[0]), SizeArgument(info[1]));
  if (!group || static_cast<uint64_t>(group->kind()) != SizeArgument(info[2])) {
    return Number(info.Env(), 0);
  }
  return Number(info.Env(), Client::Of(info).Join(std::move(group)));
}

Napi::Value DescribeGroup(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  Group& group = *GroupOf(info);
  Napi::Object result = Napi::Object::New(env);
  result.Set("id", Number(env, group.id()));
  result.Set("token", Number(env, group.token()));
  result.Set("details", group.details());
  result.Set("words", External(env, &group.words(), sizeof(Group::Words)));
  return result;
}

Napi::Value CloseGroup(const Napi::CallbackInfo& info) {
  GroupOf(info)->Close();
  return {};
}

Napi::Value ParkGroup(const Napi::CallbackInfo& info) {
  Group::Park(GroupOf(info));
  return {};
}

Napi::Value Leave(const Napi::CallbackInfo& info) {
  Client::Of(info).Leave(SizeArgument(info[0]));
  return {};
}

Napi::Value GroupExists(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(),
                            Group::Find(SizeArgument(info[0]), SizeArgument(info[1])) != nullptr);
}

Napi::Value ShareBlock(const Napi::CallbackInfo& info) {
  const auto index = ArenaOf(info).Add(Client::Of(info).block(SizeArgument(info[1])));
  return index ? Number(info.Env(), *index) : Number(info.Env(), -1);
}

Napi::Value HoldSharedBlock(const Napi::CallbackInfo& info) {
  std::shared_ptr<Block> block = ArenaOf(info).At(SizeArgument(info[1]));
  return Number(info.Env(), block ? Client::Of(info).Hold(std::move(block)) : 0);
}

}  // namespace

void ExportSharing(Napi::Object exports, Client* client) {
  Export<Listen>(exports, "listen", client);
  Export<KeepAlive>(exports, "keepAlive", client);
  Export<CreateArena>(exports, "createArena", client);
  Export<Join>(exports, "join", client);
  Export<DescribeGroup>(exports, "describeGroup", client);
  Export<CloseGroup>(exports, "closeGroup", client);
  Export<ParkGroup>(exports, "parkGroup", client);
  Export<Leave>(exports, "leave", client);
  Export<GroupExists>(exports, "groupExists");
  Export<ShareBlock>(exports, "shareBlock", client);
  Export<HoldSharedBlock>(exports, "holdSharedBlock", client);
}

}  // namespace offheap
