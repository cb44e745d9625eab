# The memory and collection tests with larger pages: as on macOS, with none of the calls that only
# Linux has, and as on some Linux systems for arm64. native/os/system.h explains the definitions.
need_prebuild x64
use_compiler g++
binary=prebuilds/linux-x64-glibc/offheap_arena.node
# It leaves out the slow tests of sockets, threads and processes. TESTS names others.
tests=(test/memory test/collections
  '--exclude=**/{network,uploads,sharing,threads,processes}.test.mjs')

# simulate PAGE_SIZE [FLAG]. Only the files that read the definitions miss the compiler's cache.
simulate() (
  echo "Pages of $1 bytes ${2:-}"
  enter_copy "pages-$1"
  CXXFLAGS="$CXXFLAGS -DOFFHEAP_PAGE_SIZE=$1 ${2:-}" npm run --silent build:binary >/dev/null
  ! cmp -s $binary ../../$binary || fail "The definitions changed nothing"
  OFFHEAP_TEST_PORTABLE_CALLS=${2:+1} vitest run --typecheck.enabled=false ${TESTS:-"${tests[@]}"}
)

simulate 16384 -DOFFHEAP_PORTABLE_CALLS
simulate 65536
