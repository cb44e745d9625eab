#pragma once

#include <napi.h>

#include <vector>

#include "memory/bytes.h"
#include "schema/key.h"

namespace offheap {

// The bytes of any typed array, or of a handle from allocateHidden.
MutableBytes BytesArgument(const Napi::Value& value);
std::vector<MutableBytes> BytesListArgument(const Napi::Value& value);
inline Key KeyArgument(const Napi::Value& value) { return Key(BytesArgument(value)); }

}  // namespace offheap
