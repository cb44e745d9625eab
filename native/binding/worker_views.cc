#include "binding/worker_views.h"

#include <new>

namespace offheap {

struct WorkerViews::Sentinel {
  std::weak_ptr<WorkerViews> views;
  uint64_t id;

  static void Finalize(napi_env /*env*/, void* /*data*/, void* hint) {
    const std::unique_ptr<Sentinel> self(static_cast<Sentinel*>(hint));
    const std::shared_ptr<WorkerViews> views = self->views.lock();
    if (views && views->sentinel_id_ == self->id) views->MarkAttachedViews();
  }
};

void WorkerViews::Add(napi_env env, uint64_t id, napi_value buffer) noexcept {
  env_ = env;
  if (weak_buffers_.size() >= prune_at_) RemoveCollected();
  try {
    if (napi_create_reference(env, buffer, 0, &weak_buffers_[id]) != napi_ok) {
      weak_buffers_.erase(id);
    }
    RenewSentinel(id);
  } catch (const std::bad_alloc&) {
    return;
  }
}

void WorkerViews::Remove(uint64_t id) noexcept {
  if (const auto view = weak_buffers_.extract(id)) napi_delete_reference(env_, view.mapped());
}

napi_value WorkerViews::BufferOf(napi_ref reference) const {
  napi_value buffer = nullptr;
  return napi_get_reference_value(env_, reference, &buffer) == napi_ok ? buffer : nullptr;
}

void WorkerViews::RemoveCollected() {
  for (auto view = weak_buffers_.begin(); view != weak_buffers_.end();) {
    const auto [id, reference] = *view++;
    if (BufferOf(reference) == nullptr) Remove(id);
  }
  prune_at_ = 2 * weak_buffers_.size() + 64;
}

void WorkerViews::RenewSentinel(uint64_t id) {
  auto hint = std::make_unique<Sentinel>(Sentinel{weak_from_this(), id});
  void* data = hint.get();
  napi_value buffer = nullptr;
  napi_ref reference = nullptr;
  // On failure the runtime may or may not have run the finalizer, so it is given away either way.
  if (napi_create_external_arraybuffer(env_, data, 1, Sentinel::Finalize, hint.release(),
                                       &buffer) != napi_ok ||
      napi_create_reference(env_, buffer, 1, &reference) != napi_ok) {
    return;
  }
  if (sentinel_ != nullptr) napi_delete_reference(env_, sentinel_);
  sentinel_ = reference;
  sentinel_id_ = id;
}

// No JavaScript runs any more, so a buffer that is still attached can never be transferred.
void WorkerViews::MarkAttachedViews() {
  for (const auto& [id, reference] : weak_buffers_) {
    napi_value buffer = BufferOf(reference);
    bool is_detached = true;
    if (buffer != nullptr) napi_is_detached_arraybuffer(env_, buffer, &is_detached);
    if (!is_detached) table_->MarkDetached(id);
    napi_delete_reference(env_, reference);
  }
  weak_buffers_.clear();
  napi_delete_reference(env_, std::exchange(sentinel_, nullptr));
}

}  // namespace offheap
