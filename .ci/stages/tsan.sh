# The tests of the threaded C++ under ThreadSanitizer. TESTS names others.
mkdir -p build
g++ -c -O1 -fPIC .ci/tsan-ranges.cc -o build/tsan-ranges.o
wraps=$(grep -oP '__wrap_\K\w+' .ci/tsan-ranges.cc | sed 's/^/-Wl,--wrap=/' | xargs)
LDFLAGS="$PWD/build/tsan-ranges.o $wraps" \
  sanitized_suite tsan thread ${TESTS:-sharing shared test/budget test/collections test/data test/faults test/fuzz}
