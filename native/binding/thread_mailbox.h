#pragma once

#include <napi.h>

#include <atomic>
#include <cstdint>
#include <mutex>

#include "memory/sharing/group.h"

namespace offheap {

// Delivers notices to a JavaScript function on its own thread. It drops them before Open, and once
// the thread has begun to end. It must be destroyed by a cleanup hook that was added before Open.
class ThreadMailbox final : public Mailbox {
 public:
  // Each notice also sets `flag` to 1.
  explicit ThreadMailbox(std::atomic<double>& flag) : flag_(flag) {}

  // Call at most once. An open mailbox does not keep the event loop alive.
  bool Open(Napi::Env env, Napi::Function listener);

  // Keeps the event loop alive, or stops doing so.
  void KeepAlive(Napi::Env env, bool keep);

  void Post(uint64_t member_id) noexcept override;

 private:
  std::atomic<double>& flag_;
  std::mutex mutex_;
  napi_threadsafe_function function_ = nullptr;
};

}  // namespace offheap
