#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "collections/saved/frames.h"
#include "collections/table/store.h"

namespace offheap::saved {

// Writes a store to a file, with the entries that it had when this was made.
class Saver final : public table::SnapshotReader {
 public:
  // Null if the store is closed. Throws std::bad_alloc.
  static std::shared_ptr<Saver> Start(table::Store& store, std::string path, std::string signature);

  Saver(std::string path, std::string signature);

  // Writes what is left and replaces the file, calling `check` now and then. Throws Failure,
  // std::bad_alloc or what `check` does, and then leaves no file behind. Call it once.
  void Run(const std::function<void()>& check);

  // Writes the entries that are left, so that the store gets their memory back.
  void Finish() noexcept override;

  // Lets go of the entries and of the unfinished file.
  void Abandon() noexcept;

 private:
  // Writes one page. False once there is no more to write, also after a failure.
  bool Step() noexcept;

  const std::string path_;
  const std::string signature_;
  std::mutex mutex_;
  uint64_t count_ = 0;
  std::vector<std::unique_ptr<table::Snapshot>> snapshots_;
  std::optional<FrameWriter> writer_;
  std::exception_ptr failure_;
};

}  // namespace offheap::saved
