#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <vector>

namespace offheap {

// The tracker's records. They live here, for the whole process, so that a worker's records outlast
// it however it ends.
class Registry {
 public:
  struct Record {
    uint64_t id;
    double byte_size;
    std::string details;  // JSON that only TypeScript reads.
  };

  struct Totals {
    double active_count = 0;
    double active_bytes = 0;
    double allocated_bytes = 0;
    double released_bytes = 0;
  };

  // The tracker's switches, which TypeScript reads and writes in place.
  // The last two words hold the sample rate, as a double.
  alignas(double) std::atomic<int32_t> switches[6] = {};

  static Registry& Get();

  // Returns an id above 0 and above every earlier one.
  uint64_t Add(double byte_size, std::string details);

  // Grows a record, or shrinks it if `bytes` is negative. An unknown id is ignored.
  void Resize(uint64_t id, double bytes) noexcept;

  // Returns false if there was no such record.
  bool Remove(uint64_t id) noexcept;

  // The records with an id above `after`, oldest first.
  std::vector<Record> List(uint64_t after);

  uint64_t last_id();
  Totals totals();
  void Clear() noexcept;

 private:
  void Count(double bytes) noexcept;

  std::mutex mutex_;
  uint64_t last_id_ = 0;
  std::map<uint64_t, Record> records_;
  Totals totals_;
};

}  // namespace offheap
