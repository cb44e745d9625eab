#include <optional>
#include <stdexcept>

#include "binding/exports.h"
#include "binding/task.h"
#include "data/join/probe.h"

// lib/data/join/native.ts describes these functions.
namespace offheap {
namespace {

// What lasts from one task of a join to the next. Only one of them runs at a time, and all of them
// belong to one job.
struct Join {
  Join(JoinKeys its_keys, size_t page_size) : keys(std::move(its_keys)), pool(page_size) {}

  Pass& CurrentPass() {
    if (!pass) throw std::out_of_range("no pass has begun");
    return *pass;
  }

  // For a task that may go over all that is in memory.
  TaskKind KindForPages() const { return KindForSize(pool.taken_size()); }

  const JoinKeys keys;
  PagePool pool;
  std::optional<Pass> pass;
  Feed left_feed;
  Feed right_feed;
  Probe probe;
};

bool Flag(const Napi::Value& value) { return value.As<Napi::Boolean>().Value(); }

Napi::Value Property(const Napi::Value& object, const char* name) {
  return object.As<Napi::Object>().Get(name);
}

// New input for a feed, or none if the task goes on with the last.
class Input {
 public:
  explicit Input(const Napi::Value& value) {
    if (value.IsUndefined()) return;
    bytes_ = BytesArgument(Property(value, "bytes"));
    lane_count_ = SizeArgument(Property(value, "laneCount"));
    const auto chains = Property(value, "chains").As<Napi::Array>();
    if (chains.IsUndefined()) return;
    chains_.emplace(chains.Length());
    for (uint32_t index = 0; index < chains_->size(); index++) {
      (*chains_)[index] = SizeArgument(chains.Get(index));
    }
  }

  // TypeScript passes records in memory some megabytes at a time. Those on disk have no bound.
  TaskKind Kind(const Feed& feed) const {
    const bool is_on_disk = lane_count_ > 0 ? chains_.has_value() : feed.is_on_disk();
    return is_on_disk ? TaskKind::kLong : TaskKind::kShort;
  }

  Feed& Start(Feed& feed, const RecordFormat& format) const {
    if (chains_) {
      feed.Start(*chains_, bytes_, lane_count_);
    } else if (lane_count_ > 0) {
      feed.Start(bytes_, format, lane_count_);
    }
    return feed;
  }

 private:
  MutableBytes bytes_;
  size_t lane_count_ = 0;
  std::optional<std::vector<uint64_t>> chains_;
};

std::vector<Output> OutputsArgument(const Napi::Value& value) {
  const std::vector<MutableBytes> buffers = BytesListArgument(value);
  std::vector<Output> outputs;
  for (size_t at = 0; at + 1 < buffers.size(); at += 2) {
    outputs.push_back({buffers[at], buffers[at + 1]});
  }
  return outputs;
}

template <typename... Numbers>
void Add(TaskResult& result, Numbers... numbers) {
  (result.push_back(static_cast<double>(numbers)), ...);
}

TaskResult Emitted(bool is_done, const std::vector<Output>& outputs) {
  TaskResult result{is_done ? 1.0 : 0.0};
  for (const Output& output : outputs) Add(result, output.count, output.left_size);
  return result;
}

Napi::Value CreateJoin(const Napi::CallbackInfo& info) {
  return Wrap(info.Env(),
              std::make_shared<Join>(JoinKeys(KeyArgument(info[0]), KeyArgument(info[1])),
                                     SizeArgument(info[2])));
}

Napi::Value BeginPass(const Napi::CallbackInfo& info) {
  const auto size = [&](const char* name) { return SizeArgument(Property(info[3], name)); };
  const PassPlan plan{size("seed"), size("laneCount"), size("partitionCount"),
                      Flag(Property(info[3], "keepsNulls")), Flag(Property(info[3], "isChunk"))};
  const auto begin = [join = Unwrap<Join>(info[1]), slabs = BytesListArgument(info[2]),
                      plan](Job& job) {
    join->pass.reset();
    join->pool.Clear();
    for (const MutableBytes& slab : slabs) join->pool.AddSlab(slab);
    join->pass.emplace(job, join->keys, join->pool, plan);
    return TaskResult{};
  };
  return StartTask(info, begin, TaskKind::kShort);
}

Napi::Value AddSlab(const Napi::CallbackInfo& info) {
  Unwrap<Join>(info[0])->pool.AddSlab(BytesArgument(info[1]));
  return info.Env().Null();
}

Napi::Value BuildPass(const Napi::CallbackInfo& info) {
  const auto join = Unwrap<Join>(info[1]);
  const Input input(info[2]);
  const bool may_spill = Flag(info[3]);
  const auto build = [join, input, may_spill](Job& /*job*/) {
    Feed& feed = input.Start(join->right_feed, join->keys.right_format());
    return TaskResult{static_cast<double>(join->CurrentPass().Build(feed, may_spill))};
  };
  const bool is_long = may_spill && join->KindForPages() == TaskKind::kLong;
  return StartTask(info, build, is_long ? TaskKind::kLong : input.Kind(join->right_feed));
}

Napi::Value SealPass(const Napi::CallbackInfo& info) {
  const auto join = Unwrap<Join>(info[1]);
  const auto seal = [join, may_spill = Flag(info[2])](Job& /*job*/) {
    Pass& pass = join->CurrentPass();
    return TaskResult{static_cast<double>(pass.Seal(may_spill)),
                      static_cast<double>(pass.SpilledCount())};
  };
  return StartTask(info, seal, join->KindForPages());
}

Napi::Value ProbePass(const Napi::CallbackInfo& info) {
  const auto join = Unwrap<Join>(info[1]);
  const Input input(info[2]);
  auto probe = [join, input, outputs = OutputsArgument(info[3]),
                on_match = static_cast<OnMatch>(SizeArgument(info[4])),
                on_miss = static_cast<OnMiss>(SizeArgument(info[5]))](Job& /*job*/) mutable {
    Feed& feed = input.Start(join->left_feed, join->keys.left_format());
    return Emitted(join->probe.Resume(join->CurrentPass(), feed, on_match, on_miss, outputs),
                   outputs);
  };
  return StartTask(info, std::move(probe), input.Kind(join->left_feed));
}

Napi::Value ScanPass(const Napi::CallbackInfo& info) {
  const auto join = Unwrap<Join>(info[1]);
  auto scan = [join, is_start = Flag(info[2]),
               outputs = OutputsArgument(info[3])](Job& /*job*/) mutable {
    Pass& pass = join->CurrentPass();
    if (is_start) join->left_feed.Start(pass.RowPages(), outputs.size());
    return Emitted(EmitUnmarked(pass, join->left_feed, outputs), outputs);
  };
  return StartTask(info, std::move(scan), join->KindForPages());
}

Napi::Value EndPass(const Napi::CallbackInfo& info) {
  const auto join = Unwrap<Join>(info[1]);
  const auto end = [join](Job& /*job*/) {
    Pass& pass = join->CurrentPass();
    pass.FlushLeft();
    TaskResult result;
    for (size_t lane = 0; lane < pass.plan().lane_count; lane++) {
      for (size_t partition = 0; partition < pass.plan().partition_count; partition++) {
        for (const Fragment* it : {pass.Left(lane) + partition, pass.Right(lane) + partition}) {
          if (it->last_block() == kNoBlock) continue;
          Add(result, partition, it == pass.Right(lane) + partition, it->last_block(), it->count(),
              it->spilled_size());
        }
      }
    }
    return result;
  };
  return StartTask(info, end, join->KindForPages());
}

Napi::Value EvictPass(const Napi::CallbackInfo& info) {
  const auto join = Unwrap<Join>(info[1]);
  const auto evict = [join](Job& /*job*/) {
    TaskResult result;
    for (const auto& [partition, rows] : join->CurrentPass().Evict()) {
      const bool is_empty = rows.count() == 0;
      Add(result, partition, is_empty ? 0 : rows.last_block(), rows.count(), rows.spilled_size());
    }
    return result;
  };
  return StartTask(info, evict, join->KindForPages());
}

Napi::Value AppendBlock(const Napi::CallbackInfo& info) {
  const auto append = [block = BytesArgument(info[1])](Job& job) {
    return TaskResult{static_cast<double>(job.spill().Append(block))};
  };
  return StartTask(info, append, TaskKind::kBlocking);
}

Napi::Value ReadBlock(const Napi::CallbackInfo& info) {
  const auto read = [position = SizeArgument(info[1]), into = BytesArgument(info[2])](Job& job) {
    job.spill().Read(position, into);
    return TaskResult{};
  };
  return StartTask(info, read, TaskKind::kBlocking);
}

Napi::Value DiscardSpilled(const Napi::CallbackInfo& info) {
  const auto discard = [begin = SizeArgument(info[1]), end = SizeArgument(info[2])](Job& job) {
    job.spill().Discard(begin, end);
    return TaskResult{};
  };
  return StartTask(info, discard, TaskKind::kBlocking);
}

}  // namespace

void ExportJoin(Napi::Object exports) {
  Export<CreateJoin>(exports, "createJoin");
  Export<BeginPass>(exports, "beginPass");
  Export<AddSlab>(exports, "addSlab");
  Export<BuildPass>(exports, "buildPass");
  Export<SealPass>(exports, "sealPass");
  Export<ProbePass>(exports, "probePass");
  Export<ScanPass>(exports, "scanPass");
  Export<EndPass>(exports, "endPass");
  Export<EvictPass>(exports, "evictPass");
  Export<AppendBlock>(exports, "appendBlock");
  Export<ReadBlock>(exports, "readBlock");
  Export<DiscardSpilled>(exports, "discardSpilled");
}

}  // namespace offheap
