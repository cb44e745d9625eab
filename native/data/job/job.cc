#include "data/job/job.h"

#include <algorithm>
#include <exception>
#include <thread>
#include <vector>

namespace offheap {

void Job::ParallelFor(size_t count, const Part& part, size_t max_workers) const {
  std::atomic<size_t> next{0};
  std::atomic<bool> has_failed{false};
  std::exception_ptr failure;
  const auto work = [&](size_t worker) {
    try {
      for (size_t index = next++; index < count && !has_failed; index = next++) {
        ThrowIfCancelled();
        part(index, worker);
      }
    } catch (...) {
      if (!has_failed.exchange(true)) failure = std::current_exception();
    }
  };

  const size_t workers = std::min({threads_, max_workers, count});
  std::vector<std::thread> helpers;
  for (size_t worker = 1; worker < workers; worker++) {
    try {
      helpers.emplace_back(work, worker);
    } catch (const std::exception&) {
      break;  // The threads that did start take over the parts.
    }
  }
  work(0);
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace offheap
