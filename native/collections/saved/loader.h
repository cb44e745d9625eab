#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "collections/saved/frames.h"
#include "collections/table/store.h"

namespace offheap::saved {

// What the bytes of a key or value must be like, so that TypeScript can decode them.
struct ItemRule {
  bool is_fixed = false;
  size_t min_size = 0;
  // Where the u32s are that say where the variable fields start. All lie within `min_size`.
  std::vector<uint32_t> offsets;

  bool AllowsSize(uint64_t size) const;
  bool AllowsBytes(Bytes item) const;
};

// Fills an empty store, which nothing else may use meanwhile, from a file.
class Loader {
 public:
  Loader(std::shared_ptr<table::Store> store, std::string path, std::string signature,
         ItemRule keys, ItemRule values);

  // Calls `check` now and then. Throws Failure, std::bad_alloc or what `check` does. After
  // table::OverLimit it can be called again, and goes on where it was.
  void Run(const std::function<void()>& check);

  // The signature in the file, once Run has read it.
  const std::string& found_signature() const { return found_signature_; }

  // Lets go of the file and the store.
  void Close() noexcept;

 private:
  // An entry that does not lie within one frame.
  struct Spanning {
    size_t key_size;
    size_t value_size;
    std::shared_ptr<table::Chunk> key;
  };

  void ReadHead(FrameReader& reader);
  // Loads some entries that lie whole in the current frame. False if the next one may not.
  bool LoadBatch(FrameReader& reader);
  void LoadSpanning(FrameReader& reader);
  uint8_t* Insert(Bytes key, uint64_t hash, size_t value_size);

  std::shared_ptr<table::Store> store_;
  const std::string path_;
  const std::string signature_;
  const ItemRule keys_;
  const ItemRule values_;
  std::string found_signature_;
  std::optional<FrameReader> reader_;
  uint64_t entries_left_ = 0;
  std::optional<Spanning> spanning_;
};

}  // namespace offheap::saved
