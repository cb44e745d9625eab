#include "collections/seeded_hash.h"

#include <array>
#include <atomic>
#include <chrono>
#include <exception>
#include <random>

#include "schema/hash.h"

namespace offheap {
namespace {

std::array<uint64_t, 4> Entropy() noexcept {
  std::array<uint64_t, 4> words{};
  const auto now = std::chrono::system_clock::now().time_since_epoch().count();
  for (uint64_t& word : words) word = HashWord(reinterpret_cast<uintptr_t>(&word), now);
  try {
    std::random_device device;
    for (uint64_t& word : words) word ^= uint64_t{device()} << 32 | device();
  } catch (const std::exception&) {
    return words;  // A sandbox may hide the device. The clock and the stack's address remain.
  }
  return words;
}

}  // namespace

SeededHash SeededHash::Random() noexcept {
  static const std::array<uint64_t, 4> entropy = Entropy();
  static std::atomic<uint64_t> calls{0};
  const uint64_t call = ++calls;
  SeededHash hash{};
  for (size_t index = 0; index < entropy.size(); index++) {
    hash.secrets[index] = HashWord(entropy[index], call);
  }
  return hash;
}

}  // namespace offheap
