# The smoke suite on Bun, on Deno, and on Node for arm64 under emulation.
need_prebuild x64
need_prebuild arm64
need_tools
need_debian mmdebstrap qemu-user
smoke=test/interop/smoke.mjs

DO_NOT_TRACK=1 timeout 300 "$tools/@oven/bun-linux-x64/bin/bun" --no-install $smoke
DENO_NO_UPDATE_CHECK=1 timeout 300 "$tools/@deno/linux-x64-glibc/deno" run --no-lock \
  --allow-read --allow-write --allow-env --allow-sys --allow-ffi $smoke

# Debian 13 has Node 20. Its packages are only unpacked, so the link that the loader needs is missing.
arm64=$programs/debian-arm64
if [ ! -L "$arm64/lib" ]; then
  rm -rf "$arm64"
  mkdir -p "$programs"
  mmdebstrap --quiet --variant=extract --architectures=arm64 --include=nodejs \
    --aptopt='Acquire::Retries "3"' trixie "$arm64"
  ln -s usr/lib "$arm64/lib"
fi
OFFHEAP_TEST_INSTRUMENTED=1 timeout 900 qemu-aarch64 -L "$arm64" "$arm64/usr/bin/node" $smoke
