#pragma once

#include <napi.h>

#include <cstdint>
#include <memory>
#include <unordered_map>
#include <utility>

#include "memory/view_table.h"

namespace offheap {

// The attached views of a worker. When the worker ends, however it ends, Node detaches its external
// buffers, newest first, and then an ordinary view looks like one that has escaped. No hook runs
// before that. So a sentinel buffer is made after each view, and its finalizer looks at the views.
// Were the order different, they would merely count as escaped.
class WorkerViews : public std::enable_shared_from_this<WorkerViews> {
 public:
  explicit WorkerViews(std::shared_ptr<ViewTable> table) : table_(std::move(table)) {}

  // If it fails, the view only counts as escaped.
  void Add(napi_env env, uint64_t id, napi_value buffer) noexcept;
  void Remove(uint64_t id) noexcept;

 private:
  struct Sentinel;

  napi_value BufferOf(napi_ref reference) const;
  void RemoveCollected();
  void RenewSentinel(uint64_t id);
  void MarkAttachedViews();

  const std::shared_ptr<ViewTable> table_;
  napi_env env_ = nullptr;
  std::unordered_map<uint64_t, napi_ref> weak_buffers_;
  size_t prune_at_ = 0;
  // A strong reference, so that only the end of the thread finalizes it.
  napi_ref sentinel_ = nullptr;
  uint64_t sentinel_id_ = 0;
};

}  // namespace offheap
