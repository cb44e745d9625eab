#include "data/job/job.h"

#include <exception>

namespace offheap {
namespace {

class JobLoop final : public ThreadPool::Loop {
 public:
  JobLoop(const Job& job, const Job::Part& part, size_t count, size_t max_workers)
      : Loop(count, max_workers), job_(job), part_(part) {}

  bool RunPart(size_t part) noexcept override {
    try {
      job_.Checkpoint();
      part_(part);
      return true;
    } catch (...) {
      if (!has_failed_.exchange(true)) failure_ = std::current_exception();
      return false;
    }
  }

  void ThrowIfFailed() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  const Job& job_;
  const Job::Part& part_;
  std::atomic<bool> has_failed_{false};
  std::exception_ptr failure_;
};

}  // namespace

void Job::Cancel() noexcept {
  is_cancelled_ = true;
  ThreadPool::ForComputing().Withdraw(this);
}

void Job::ParallelFor(size_t count, const Part& part, size_t max_workers) const {
  const size_t workers = std::min({threads_, max_workers, count});
  if (workers <= 1) {
    for (size_t index = 0; index < count; index++) {
      Checkpoint();
      part(index);
    }
    return;
  }
  JobLoop loop(*this, part, count, workers);
  ThreadPool::ForComputing().Share(loop);
  loop.ThrowIfFailed();
}

}  // namespace offheap
