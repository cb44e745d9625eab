#include "binding/handle.h"

#include <stdexcept>

namespace offheap {
namespace {

struct Wrapped {
  std::shared_ptr<void> object;
  const void* type;
};

constexpr napi_type_tag kWrappedTag = {0x6f66666865617021, 0x8d3c1f5a7be24690};

}  // namespace

Napi::Value WrapAs(Napi::Env env, std::shared_ptr<void> object, const void* type) {
  auto wrapped = std::make_unique<Wrapped>(Wrapped{std::move(object), type});
  const napi_finalize finalize = [](napi_env /*env*/, void* data, void* /*hint*/) {
    delete static_cast<Wrapped*>(data);
  };
  const Napi::Object handle = Napi::Object::New(env);
  handle.TypeTag(&kWrappedTag);
  if (napi_wrap(env, handle, wrapped.get(), finalize, nullptr, nullptr) != napi_ok) {
    throw std::bad_alloc();
  }
  static_cast<void>(wrapped.release());  // The finalizer owns it now.
  return handle;
}

std::shared_ptr<void> UnwrapAs(const Napi::Value& value, const void* type) {
  void* data = nullptr;
  if (!value.IsObject() || !value.As<Napi::Object>().CheckTypeTag(&kWrappedTag) ||
      napi_unwrap(value.Env(), value, &data) != napi_ok ||
      static_cast<Wrapped*>(data)->type != type) {
    throw std::invalid_argument("not a handle of this type");
  }
  return static_cast<Wrapped*>(data)->object;
}

}  // namespace offheap
