#include "collections/saved/saver.h"

#include <utility>

namespace offheap::saved {

Saver::Saver(std::string path, std::string signature)
    : path_(std::move(path)), signature_(std::move(signature)) {}

std::shared_ptr<Saver> Saver::Start(table::Store& store, std::string path, std::string signature) {
  auto saver = std::make_shared<Saver>(std::move(path), std::move(signature));
  const bool is_open = store.VisitFor(saver, [&](const table::Table& table) {
    saver->snapshots_.push_back(table.TakeSnapshot());
    saver->count_ += table.size();
  });
  return is_open ? saver : nullptr;
}

bool Saver::Step() noexcept {
  const std::lock_guard lock(mutex_);
  if (snapshots_.empty()) return false;
  try {
    if (!writer_) {
      writer_.emplace(path_);
      writer_->WriteNumber(signature_.size());
      writer_->Write({reinterpret_cast<const uint8_t*>(signature_.data()), signature_.size()});
      writer_->WriteNumber(count_);
    }
    FrameWriter& writer = *writer_;
    const auto write = [&](Bytes key, Bytes value) {
      writer.WriteNumber(key.size);
      writer.WriteNumber(value.size);
      writer.Write(key);
      writer.Write(value);
    };
    if (!snapshots_.back()->ReadPage(write)) snapshots_.pop_back();
  } catch (...) {
    failure_ = std::current_exception();
    snapshots_.clear();
  }
  return true;
}

void Saver::Finish() noexcept {
  while (Step()) {
  }
}

void Saver::Abandon() noexcept {
  const std::lock_guard lock(mutex_);
  snapshots_.clear();
  writer_.reset();
}

void Saver::Run(const std::function<void()>& check) {
  try {
    while (Step()) check();
    // With no snapshot left, no other thread touches the writer, nor waits for the disk.
    if (failure_) std::rethrow_exception(failure_);
    if (writer_) writer_->Commit();
  } catch (...) {
    Abandon();
    throw;
  }
  Abandon();
}

}  // namespace offheap::saved
