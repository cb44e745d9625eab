#include "collections/cache/file_cache.h"

#include "memory/usage.h"

namespace offheap::cache {
namespace {

constexpr size_t kHeaderSize = 4096;
constexpr size_t kSeedOffset = 32;
constexpr size_t kMinSizeForParts = size_t{1} << 20;

}  // namespace

FileCache::FileCache(size_t byte_limit, const SeededHash& seed)
    : Cache("", 0, byte_limit, seed), byte_limit_(byte_limit) {}

int FileCache::Open(int fd) {
  int error = lock_.Open(fd);
  if (error == 0) error = os::MapFile(fd, 0, byte_limit_, os::FileMode::kWrite, &mapping_);
  if (error != 0) return error;
  Usage::Get().AddHeld(static_cast<int64_t>(mapping_.size));

  const size_t count = byte_limit_ >= kMinSizeForParts ? kMaxParts : 1;
  part_size_ = (byte_limit_ - kHeaderSize) / count / 64 * 64;
  for (size_t nth = 0; nth < count; ++nth) {
    Control& control = ControlOf(nth);
    const MutableBytes memory{reinterpret_cast<uint8_t*>(&control + 1),
                              part_size_ - sizeof control};
    parts_.push_back(
        std::make_unique<Part>(Part::Options{memory, seed_, &control.counters, &control.seal}));
  }
  return 0;
}

void FileCache::Unmap() noexcept {
  if (mapping_.base == nullptr) return;
  Usage::Get().AddHeld(-static_cast<int64_t>(mapping_.size));
  os::UnmapFile(std::exchange(mapping_, {}));
}

void FileCache::ClearFrom(size_t offset) {
  if (offset <= kHeaderSize) return;
  for (size_t nth = (offset - kHeaderSize) / part_size_; nth < part_count(); ++nth) Clear(nth);
}

FileCache::Control& FileCache::ControlOf(size_t nth) const {
  return *reinterpret_cast<Control*>(mapping_.base + kHeaderSize + nth * part_size_);
}

uint64_t FileCache::SealOf(const State& state) const {
  return seed_({reinterpret_cast<const uint8_t*>(&state), sizeof state}) | 1;
}

// Whether the file has been cut short, or has become another file, since it was mapped.
bool FileCache::IsStale() const {
  const bool is_other = std::memcmp(mapping_.base + kSeedOffset, &seed_, sizeof seed_) != 0;
  std::atomic_signal_fence(std::memory_order_seq_cst);
  return is_other || mapping_.guard->has_faulted.load(std::memory_order_relaxed) != 0;
}

Status FileCache::Lock(size_t nth) noexcept {
  if (mapping_.base == nullptr) return Status::kClosed;
  if (IsStale()) return Status::kStale;
  Control& control = ControlOf(nth);
  if (!lock_.Acquire(control.lock)) return Status::kStalled;
  LoadState(nth);
  if (control.has_doomed != 0) DeleteDoomed(nth);
  return Status::kYes;
}

// The part works on a private copy of its state, which nobody can change once it has been checked.
void FileCache::LoadState(size_t nth) {
  Control& control = ControlOf(nth);
  const uint64_t seal = control.seal.load(std::memory_order_relaxed);
  if (seal != 0 && seal == known_seals_[nth]) return;
  Part& part = *parts_[nth];
  if (part.Adopt(control.state) && SealOf(part.state()) == seal) {
    known_seals_[nth] = seal;
    return;
  }
  if (part.state().bucket_count != 0) ++control.counters.resets;
  part.Reset();
  known_seals_[nth] = 0;
}

bool FileCache::Unlock(size_t nth) noexcept {
  Control& control = ControlOf(nth);
  const bool is_stale = IsStale();
  if (control.seal.load(std::memory_order_relaxed) == 0 && !is_stale) {
    control.state = parts_[nth]->state();
    known_seals_[nth] = SealOf(parts_[nth]->state());
    control.seal.store(known_seals_[nth], std::memory_order_release);
  }
  ProcessLock::Release(control.lock);
  return !is_stale;
}

void FileCache::Doom(size_t nth, std::optional<uint32_t> tag) noexcept {
  Control& control = ControlOf(nth);
  if (tag) {
    control.doomed[*tag / 64 % kDoomWords] |= uint64_t{1} << *tag % 64;
  } else {
    for (auto& word : control.doomed) word = UINT64_MAX;
  }
  control.has_doomed = 1;
}

void FileCache::DeleteDoomed(size_t nth) {
  Control& control = ControlOf(nth);
  Part& part = *parts_[nth];
  // From here on, a kill empties the part, so the bits may be taken.
  part.BeginChange();
  control.has_doomed = 0;
  std::array<uint64_t, kDoomWords> doomed{};
  for (size_t word = 0; word < kDoomWords; ++word) doomed[word] = control.doomed[word].exchange(0);
  if (std::all_of(doomed.begin(), doomed.end(), [](uint64_t word) { return word == UINT64_MAX; })) {
    return part.Reset();
  }
  try {
    part.DeleteTags(
        [&](uint32_t tag) { return (doomed[tag / 64 % kDoomWords] >> tag % 64 & 1) != 0; });
  } catch (const Damaged&) {
    part.Reset();
    ++control.counters.resets;
  }
}

}  // namespace offheap::cache
