#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <exception>
#include <string>
#include <string_view>

#include "os/cpu_quota.h"

namespace offheap::os {
namespace {

// Empty if the file cannot be read.
std::string ReadFile(const std::string& path) {
  const struct File {
    int fd;
    ~File() {
      if (fd >= 0) close(fd);
    }
  } file{open(path.c_str(), O_RDONLY | O_CLOEXEC)};
  std::string text;
  char chunk[4096];
  for (ssize_t size = 0; file.fd >= 0 && (size = read(file.fd, chunk, sizeof chunk)) > 0;) {
    text.append(chunk, static_cast<size_t>(size));
  }
  return text;
}

// Removes the text up to the first separator, and the separator. Returns that text.
std::string_view Cut(std::string_view& text, std::string_view separator) {
  const std::string_view head = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(text.size(), head.size() + separator.size()));
  return head;
}

bool ListsCpu(std::string_view controllers) {
  while (!controllers.empty()) {
    if (Cut(controllers, ",") == "cpu") return true;
  }
  return false;
}

// 0 for the "max" and the "-1" that stand for no quota.
uint64_t NumberIn(std::string_view text) {
  uint64_t number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

size_t QuotaOf(const std::string& folder, bool is_v2) {
  const std::string text = is_v2 ? ReadFile(folder + "/cpu.max")
                                 : ReadFile(folder + "/cpu.cfs_quota_us") + " " +
                                       ReadFile(folder + "/cpu.cfs_period_us");
  std::string_view rest = text;
  const uint64_t quota = NumberIn(Cut(rest, " "));
  const uint64_t period = NumberIn(rest);
  return quota == 0 || period == 0 ? SIZE_MAX : (quota - 1) / period + 1;
}

// Each line of `groups` is "id:controllers:path", and version 2 names no controllers.
std::string_view GroupIn(std::string_view groups, bool is_v2) {
  while (!groups.empty()) {
    std::string_view line = Cut(groups, "\n");
    Cut(line, ":");
    const std::string_view controllers = Cut(line, ":");
    if (is_v2 ? controllers.empty() : ListsCpu(controllers)) return line;
  }
  return {};
}

// `mount` is "id parent device root folder ... - type source options".
size_t QuotaUnder(std::string_view mount, std::string_view groups) {
  std::string_view place = Cut(mount, " - ");
  const std::string_view type = Cut(mount, " ");
  Cut(mount, " ");
  const bool is_v2 = type == "cgroup2";
  if (!is_v2 && !(type == "cgroup" && ListsCpu(mount))) return SIZE_MAX;
  for (int field = 0; field < 3; field++) Cut(place, " ");
  const std::string_view root = Cut(place, " ");
  std::string folder(Cut(place, " "));

  // A container sees only its own part of the tree, which starts at `root`.
  std::string_view group = GroupIn(groups, is_v2);
  group = group.substr(0, root.size()) == root ? group.substr(root.size()) : std::string_view();
  size_t least = QuotaOf(folder, is_v2);
  while (!group.empty()) {
    folder.append("/").append(Cut(group, "/"));
    least = std::min(least, QuotaOf(folder, is_v2));
  }
  return least;
}

}  // namespace

size_t CpuQuota(const char* process) noexcept {
  try {
    const std::string groups = ReadFile(std::string(process) + "/cgroup");
    const std::string mounts = ReadFile(std::string(process) + "/mountinfo");
    size_t least = SIZE_MAX;
    for (std::string_view rest = mounts; !rest.empty();) {
      least = std::min(least, QuotaUnder(Cut(rest, "\n"), groups));
    }
    return least;
  } catch (const std::exception&) {
    return SIZE_MAX;
  }
}

}  // namespace offheap::os
