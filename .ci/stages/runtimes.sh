# The smoke suite on Bun, on Deno, and on Node for arm64 under emulation.
need_prebuild x64
need_prebuild arm64
need_tools
need_debian qemu-user
smoke=test/interop/smoke.mjs

DO_NOT_TRACK=1 timeout 300 "$tools/@oven/bun-linux-x64/bin/bun" --no-install $smoke
DENO_NO_UPDATE_CHECK=1 timeout 300 "$tools/@deno/linux-x64-glibc/deno" run --no-lock \
  --allow-read --allow-write --allow-env --allow-sys --allow-ffi $smoke
OFFHEAP_TEST_INSTRUMENTED=1 timeout 900 \
  qemu-aarch64 -L /usr/aarch64-linux-gnu "$tools/node-arm64/bin/node" $smoke
