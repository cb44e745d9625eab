#pragma once

#include <algorithm>

#include "collections/cache/state.h"
#include "memory/bytes.h"

namespace offheap::cache {

// Cuts the memory of a part into two tables and equal pages. Entries run on from one page to the
// next, so any free page suits any entry, and no drift in sizes can strand memory.
//
// A position counts bytes from the start of the first page. Every page number and position is
// checked before use; a bad one throws Damaged.
class Pages {
 public:
  // `memory` is aligned to 64 bytes and has at least 16 KiB.
  Pages(MutableBytes memory, State& state)
      : state_(state),
        shift_(std::clamp(BitWidth(memory.size) - 10, 8, 14)),
        count_(static_cast<uint32_t>((memory.size - kAlignment) / (page_size() + 8))),
        links_(reinterpret_cast<uint32_t*>(memory.data)),
        directory_(links_ + count_),
        first_(memory.data + table_bytes()) {}

  int shift() const { return shift_; }
  size_t page_size() const { return size_t{1} << shift_; }
  uint32_t count() const { return count_; }
  size_t table_bytes() const {
    return (size_t{count_} * 8 + kAlignment - 1) / kAlignment * kAlignment;
  }

  uint64_t StartOf(uint32_t page) const { return uint64_t{Checked(page)} << shift_; }
  uint32_t PageOf(uint64_t position) const { return Checked(position >> shift_); }
  size_t OffsetOf(uint64_t position) const { return position & (page_size() - 1); }
  size_t LeftInPage(uint64_t position) const { return page_size() - OffsetOf(position); }

  // Valid for LeftInPage(position) bytes.
  uint8_t* At(uint64_t position) const {
    Checked(position >> shift_);
    return first_ + position;
  }

  // Asks for the next few cache lines, so that their misses overlap with that of the first.
  void PrefetchAfter(uint64_t position) const {
    const size_t end = std::min(LeftInPage(position), 4 * kAlignment + 1);
    for (size_t ahead = kAlignment; ahead < end; ahead += kAlignment)
      Prefetch(At(position) + ahead);
  }

  // The page that follows `page` in its queue. For a free page, as State::free_list.
  uint32_t& link(uint32_t page) const { return links_[Checked(page)]; }
  // The page that holds the `nth` run of buckets.
  uint32_t& index_page(uint32_t nth) const { return directory_[Checked(nth)]; }

  uint32_t Take() {
    if (state_.free_list == 0) return Checked(state_.fresh_page++);
    const uint32_t page = state_.free_list - 1;
    state_.free_list = ReadOnce(link(page));
    return page;
  }

  void Give(uint32_t page) {
    link(page) = state_.free_list;
    state_.free_list = page + 1;
  }

  // Calls `visit(bytes, done)` for each piece of a range, and returns the position after it.
  template <typename Visit>
  uint64_t Walk(uint64_t position, size_t size, const Visit& visit) const {
    for (size_t done = 0; done < size;) {
      const size_t left = LeftInPage(position);
      const size_t piece = std::min(left, size - done);
      visit(MutableBytes{At(position), piece}, done);
      done += piece;
      position = piece < left ? position + piece : StartOf(ReadOnce(link(PageOf(position))));
    }
    return position;
  }

  uint64_t Skip(uint64_t position, size_t size) const {
    return Walk(position, size, [](MutableBytes /*piece*/, size_t /*done*/) {});
  }

  uint64_t Read(uint64_t position, MutableBytes to) const {
    return Walk(position, to.size, [&](MutableBytes piece, size_t done) {
      CopyShort(to.data + done, piece.data, piece.size);
    });
  }

  uint64_t Write(uint64_t position, Bytes from) const {
    return Walk(position, from.size, [&](MutableBytes piece, size_t done) {
      CopyShort(piece.data, from.data + done, piece.size);
    });
  }

  bool Equals(uint64_t position, Bytes other) const {
    bool is_equal = true;
    Walk(position, other.size, [&](MutableBytes piece, size_t done) {
      is_equal = is_equal && std::memcmp(piece.data, other.data + done, piece.size) == 0;
    });
    return is_equal;
  }

  // A queue always has a page for its tail, even when it is empty.
  void Open(Queue& queue) { queue.head = queue.tail = StartOf(Take()); }

  // Adds `size` bytes to the end of a queue, to be written by the caller.
  void Extend(Queue& queue, size_t size) {
    queue.bytes += size;
    while (size >= LeftInPage(queue.tail)) {
      size -= LeftInPage(queue.tail);
      const uint32_t page = Take();
      link(PageOf(queue.tail)) = page;
      queue.tail = StartOf(page);
    }
    queue.tail += size;
  }

  // Removes `size` bytes from the front of a queue.
  void Consume(Queue& queue, size_t size) {
    Require(size <= queue.bytes);
    queue.bytes -= size;
    while (size >= LeftInPage(queue.head)) {
      size -= LeftInPage(queue.head);
      const uint32_t page = PageOf(queue.head);
      queue.head = StartOf(ReadOnce(link(page)));
      Give(page);
    }
    queue.head += size;
  }

  // Moves bytes from the front of a queue to the end of one. It needs one spare page, whatever the
  // size, because it frees pages as it goes.
  void Transfer(Queue& from, Queue& to, size_t size) {
    while (size > 0) {
      const size_t piece = std::min({size, LeftInPage(from.head), LeftInPage(to.tail)});
      std::memmove(At(to.tail), At(from.head), piece);
      Extend(to, piece);
      Consume(from, piece);
      size -= piece;
    }
  }

 private:
  static constexpr size_t kAlignment = 64;

  uint32_t Checked(uint64_t page) const {
    Require(page < count_);
    return static_cast<uint32_t>(page);
  }

  State& state_;
  const int shift_;
  const uint32_t count_;
  uint32_t* const links_;
  uint32_t* const directory_;
  uint8_t* const first_;
};

}  // namespace offheap::cache
