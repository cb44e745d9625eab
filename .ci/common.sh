# What the stages share.
# shellcheck disable=SC2034,SC2120,SC2164 # .ci/run sets -e; stages pass arguments and read variables.

tools=$PWD/.ci/tools/node_modules
programs=$PWD/build/programs
export PATH=$PWD/node_modules/.bin:$PATH
export CCACHE_DIR=${CCACHE_DIR:-$PWD/build/ccache}
export ZIG_GLOBAL_CACHE_DIR=$PWD/build/zig ZIG_LOCAL_CACHE_DIR=$PWD/build/zig

# At this level gcc wrongly reports an empty std::optional as unset. The prebuilds keep the warning.
QUICK_GCC='-O1 -Wno-maybe-uninitialized'

fail() {
  echo "$*" >&2
  exit 1
}

# Installs those of the named Debian packages that are missing.
need_debian() {
  local package missing=()
  for package in "$@"; do
    [ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
      missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  # A source that has nothing of ours may be unreachable. If ours is, the install says so.
  apt-get update -qq -o Acquire::Retries=3 || true
  DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
    -o Acquire::Retries=3 -o DPkg::Lock::Timeout=300 "${missing[@]}" >/dev/null
}

# The programs that Debian 12 lacks, as arguments for micromamba.
declare -A CONDA_FORGE=(
  [actionlint]='actionlint=1.7.12'
  [node-22]='nodejs=22.22.3'
  [node-24]='nodejs=24.16.0'
  [node-26]='nodejs=26.10.0'
  [node-windows]='--platform=win-64 nodejs=20.20.0'
  [zig]='zig=0.13.0'
)

# need_program NAME: installs that one of CONDA_FORGE in $programs/NAME.
need_program() {
  local wanted=${CONDA_FORGE[$1]} folder=$programs/$1
  [ "$(cat "$folder/.installed-from" 2>/dev/null)" = "$wanted" ] && return 0
  command -v micromamba >/dev/null || fail "Install micromamba: this stage needs $1 from conda-forge"
  rm -rf "$folder"
  micromamba create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge $wanted
  echo "$wanted" >"$folder/.installed-from"
}

# Installs .ci/tools. Without --force, npm refuses the Bun for musl on a glibc system.
need_tools() {
  cmp -s .ci/tools/package-lock.json "$tools/.installed-from" && return 0
  npm ci --prefix .ci/tools --force --ignore-scripts --no-bin-links --loglevel=error \
    --fetch-retries=5
  cp .ci/tools/package-lock.json "$tools/.installed-from"
}

# Makes later builds strict, and lets those with the same source and flags share their objects.
use_compiler() {
  need_debian ccache
  export CXX="ccache $1" CXXFLAGS=-Werror
}

# need_prebuild x64|arm64: brings dist/ and that Linux prebuild up to date.
need_prebuild() (
  if [ "$1" = arm64 ]; then
    need_debian g++-aarch64-linux-gnu
    use_compiler aarch64-linux-gnu-g++
  else
    use_compiler g++
  fi
  local binary=prebuilds/linux-$1-glibc/offheap_arena.node
  [ -f "$binary" ] && [ -z "$(find binding.gyp native scripts lib -newer "$binary")" ] && return 0
  PREBUILD_ARCH=$1 npm run --silent build:binary >/dev/null
)

# enter_copy NAME: copies the checkout to build/NAME, and goes there. Earlier objects are kept.
enter_copy() {
  local copy=$PWD/build/$1
  node scripts/dependencies.mjs
  mkdir -p "$copy"
  find "$copy" -mindepth 1 -maxdepth 1 ! -name build ! -name node_modules -exec rm -rf {} +
  git ls-files -z --cached --others --exclude-standard |
    tar --create --null --files-from=- --ignore-failed-read | tar --extract --directory="$copy"
  [ -e "$copy/node_modules" ] || ln -s "$PWD/node_modules" "$copy/"
  cd "$copy"
}

# each_source linux|win COMMAND...: runs COMMAND on each C++ source of that system, on all cores.
# `{}` stands for the source, and the flags that binding.gyp would give it are appended.
each_source() {
  local system=$1 defines
  shift
  node scripts/dependencies.mjs
  defines=$(node -p "JSON.parse(fs.readFileSync('binding.gyp')).targets[0].defines.join(' -D')")
  node scripts/native-sources.js "$system" | xargs -P "$(nproc)" -I {} "$@" \
    -std=c++17 -Wall -Wextra -Werror -D$defines -Inative -isystem node_modules/node-addon-api \
    -isystem "$(node -p "path.join(process.execPath, '../../include/node')")"
}

# cross_compile linux|win FOLDER COMPILER...: compiles into FOLDER, and lists the files in `objects`.
cross_compile() {
  local system=$1 folder=$2
  shift 2
  rm -rf "$folder"
  find native -type d -exec mkdir -p "$folder/{}" \;
  each_source "$system" "$@" -c {} -o "$folder/{}.o"
  mapfile -t objects < <(find "$folder" -name '*.o' | sort)
}

# sanitized_suite NAME SANITIZERS [TEST...]: builds a copy of the checkout in build/NAME with those
# sanitizers, runs its tests, and fails on any report, even from a child that was expected to fail.
sanitized_suite() {
  local name=$1 sanitizers=$2 copy=$PWD/build/$1 status=0
  shift 2
  enter_copy "$name"
  use_compiler g++
  CXXFLAGS="-Werror $QUICK_GCC -g1 -fsanitize=$sanitizers -fno-sanitize-recover=all" \
    LDFLAGS="-fsanitize=$sanitizers ${LDFLAGS:-}" npm run --silent build >/dev/null
  grep -q "__${name}_init" build/Release/offheap_arena.node || fail "The addon is not instrumented"

  # V8 handles these signals itself, and tests ask for more memory than there is.
  local options="log_path=$copy/report:handle_segv=0:handle_sigbus=0:allocator_may_return_null=1"
  # The leak checker cannot see pointers held in V8's heap. The suite counts live bytes instead.
  export ASAN_OPTIONS=$options:detect_leaks=0
  export UBSAN_OPTIONS=$options:print_stacktrace=1
  # See tsan-ranges.cc.
  export TSAN_OPTIONS=$options:ignore_interceptors_accesses=1:report_thread_leaks=0
  # These runtimes can fail to start where the kernel randomizes many bits of an address.
  OFFHEAP_TEST_INSTRUMENTED=1 setarch --addr-no-randomize \
    env LD_PRELOAD="$(g++ -print-file-name="lib$name.so")" vitest run "$@" || status=$?
  if grep -lsE 'SUMMARY:|runtime error:' report.* | xargs -r cat | grep ''; then
    fail "A sanitizer made the reports above"
  fi
  return $status
}
