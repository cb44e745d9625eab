#include "binding/thread_mailbox.h"

namespace offheap {
namespace {

// Any of these calls can fail while a worker is being terminated, and then nobody is listening.
void Deliver(napi_env env, napi_value listener, void* /*context*/, void* notice) {
  if (env == nullptr) return;
  napi_value member_id = nullptr;
  const auto number = static_cast<double>(reinterpret_cast<uintptr_t>(notice));
  if (napi_create_double(env, number, &member_id) != napi_ok) return;
  napi_call_function(env, listener, listener, 1, &member_id, nullptr);
}

}  // namespace

bool ThreadMailbox::Open(Napi::Env env, Napi::Function listener) {
  napi_threadsafe_function function = nullptr;
  if (napi_create_threadsafe_function(env, listener, nullptr,
                                      Napi::String::New(env, "offheap-arena"), 0, 1, nullptr,
                                      nullptr, nullptr, Deliver, &function) != napi_ok) {
    return false;
  }
  napi_unref_threadsafe_function(env, function);
  // Hooks run newest first, so this one stops the posts before the runtime destroys the function.
  const auto close = [](void* data) {
    auto* self = static_cast<ThreadMailbox*>(data);
    const std::lock_guard lock(self->mutex_);
    if (self->function_ != nullptr) {
      napi_release_threadsafe_function(self->function_, napi_tsfn_abort);
    }
    self->function_ = nullptr;
  };
  if (napi_add_env_cleanup_hook(env, close, this) != napi_ok) return false;
  const std::lock_guard lock(mutex_);
  function_ = function;
  return true;
}

void ThreadMailbox::KeepAlive(Napi::Env env, bool keep) {
  const std::lock_guard lock(mutex_);
  if (function_ == nullptr) return;
  (keep ? napi_ref_threadsafe_function : napi_unref_threadsafe_function)(env, function_);
}

void ThreadMailbox::Post(uint64_t member_id) noexcept {
  flag_ = 1;
  const std::lock_guard lock(mutex_);
  if (function_ == nullptr) return;
  // NOLINTNEXTLINE(performance-no-int-to-ptr): the id travels as the pointer, so none is allocated.
  auto* notice = reinterpret_cast<void*>(static_cast<uintptr_t>(member_id));
  if (napi_call_threadsafe_function(function_, notice, napi_tsfn_nonblocking) == napi_closing) {
    function_ = nullptr;
  }
}

}  // namespace offheap
