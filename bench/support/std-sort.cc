// Sorts the 16-byte records on standard input with std::sort, which uses one thread. Prints the
// milliseconds that it took, and the digest that suites/sort-segments.mjs also works out.
#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

struct Pair {
  uint64_t key;
  uint64_t id;
};

int main(int argc, char** argv) {
  std::vector<Pair> pairs(argc > 1 ? std::strtoull(argv[1], nullptr, 10) : 0);
  if (std::fread(pairs.data(), sizeof(Pair), pairs.size(), stdin) != pairs.size()) return 1;
  const auto start = std::chrono::steady_clock::now();
  std::sort(pairs.begin(), pairs.end(), [](const Pair& a, const Pair& b) { return a.key < b.key; });
  const std::chrono::duration<double, std::milli> time = std::chrono::steady_clock::now() - start;
  uint32_t digest = 0;
  for (const Pair& pair : pairs) digest = digest * 31 + static_cast<uint32_t>(pair.key ^ pair.id);
  std::printf("%f %d\n", time.count(), static_cast<int32_t>(digest));
}
