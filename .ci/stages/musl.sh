# Builds the source for musl with zig's clang, and runs the smoke suite on Bun for musl.
need_debian musl
need_prebuild x64
need_tools
need_program zig
out=build/musl
bun=$tools/@oven/bun-linux-x64-musl/bin/bun
compiler=("$programs/zig/bin/zig" c++ -target x86_64-linux-musl)

cross_compile linux $out "${compiler[@]}" -O0 -g0 -fno-sanitize=undefined -fPIC -fvisibility=hidden
# The binary stays in a copy of the package, so that it is never packed: releases use Alpine's.
mkdir -p $out/prebuilds/linux-x64-musl $out/lib
echo '{ global: napi_register_module_*; node_api_module_*; local: *; };' >$out/exports.map
"${compiler[@]}" -shared -Wl,--version-script=$out/exports.map "${objects[@]}" \
  -o $out/prebuilds/linux-x64-musl/offheap_arena.node
cp -r package.json dist test/interop $out

# That Bun needs a C++ library for musl. Debian's static one has the functions that it calls.
libc=/usr/lib/x86_64-linux-musl/libc.so
mapfile -t wanted < <(nm --dynamic --undefined-only --format=just-symbols "$bun" |
  grep -E '^(_Z|_Unwind|__cxa|__gxx|__once|__dynamic)' | sed 's/^/-Wl,--undefined=/')
gcc -shared -nostdlib -fPIC -O1 .ci/musl-stubs.c "${wanted[@]}" -Wl,--no-undefined \
  -l:libstdc++.a -lgcc_eh -lgcc $libc -o $out/lib/libstdc++.so.6

export DO_NOT_TRACK=1
on_musl() { LD_LIBRARY_PATH=$PWD/$out/lib timeout 300 "$bun" --no-install "$@"; }
[ "$(on_musl -p "require('./$out/dist/platform.js').platformName()")" = linux-x64-musl ]
on_musl $out/interop/smoke.mjs
