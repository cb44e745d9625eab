#pragma once

#include <napi.h>

#include <exception>
#include <new>

#include "binding/client.h"

namespace offheap {

// The status of an operation for which the system refused memory.
constexpr int32_t kStatusOutOfMemory = -1;

// Adds a function with no arguments and no result: `Operation` reads the client's scratch, and what
// it returns becomes the status word. It uses the C interface, whose calls cost less.
template <int32_t (*Operation)(Client&)>
void ExportOperation(Napi::Object exports, const char* name, Client* client) {
  const napi_callback call = [](napi_env env, napi_callback_info info) -> napi_value {
    void* data = nullptr;
    napi_get_cb_info(env, info, nullptr, nullptr, nullptr, &data);
    Client& caller = *static_cast<Client*>(data);
    try {
      caller.scratch.words.status = Operation(caller);
    } catch (const std::bad_alloc&) {
      caller.scratch.words.status = kStatusOutOfMemory;
    } catch (const std::exception& error) {
      napi_throw_error(env, nullptr, error.what());
    }
    return nullptr;
  };
  napi_value function = nullptr;
  if (napi_create_function(exports.Env(), name, NAPI_AUTO_LENGTH, call, client, &function) ==
      napi_ok) {
    exports.Set(name, function);
  }
}

}  // namespace offheap
