# Compiles and links the source for macOS on arm64, with zig's clang. Nothing here can run it.
need_program zig
out=build/macos
compiler=("$programs/zig/bin/zig" c++ -target aarch64-macos.11.0)
rtti=$(node -p "JSON.parse(fs.readFileSync('binding.gyp')).targets[0].xcode_settings.GCC_ENABLE_CPP_RTTI")
[ "$rtti" = YES ] || fail "Without RTTI, a handler on macOS can miss what the system's library throws"

cross_compile linux $out "${compiler[@]}" -O0 -g0 -fno-sanitize=undefined -fvisibility=hidden
"${compiler[@]}" -shared -undefined dynamic_lookup "${objects[@]}" -o $out/offheap_arena.node
# A 64-bit Mach-O file for arm64.
[ "$(od -An -tx4 -N8 $out/offheap_arena.node | xargs)" = 'feedfacf 0100000c' ]
grep -q _napi_register_module_v1 $out/offheap_arena.node
