# Builds the Windows source with mingw. On Node for Windows under Wine, runs the smoke suite and tests
# of memory, mapped files and collections. TESTS names others.
need_debian ccache g++-mingw-w64-x86-64-posix wine wine64
need_prebuild x64
need_program node-windows
mingw=x86_64-w64-mingw32
out=$PWD/build/windows-objects
cross_compile win "$out" ccache $mingw-g++-posix $QUICK_GCC \
  -DNOMINMAX -DBUILDING_NODE_EXTENSION -DUSING_UV_SHARED

# Only Node's own functions may be left open.
{
  echo EXPORTS
  $mingw-nm --undefined-only "${objects[@]}" | grep -oP ' U (__imp_)?\K(napi|node_api|uv)_\w+' | sort -u
} >"$out/node.def"
$mingw-dlltool --input-def "$out/node.def" --dllname node.exe --output-lib "$out/node.a"

# The binary stays in a copy of the package, so that it is never packed: releases use MSVC's.
mkdir -p build/windows/node_modules
enter_copy windows
cp -r ../../dist .
mkdir -p prebuilds/win32-x64
$mingw-g++-posix -shared -static "${objects[@]}" "$out/node.a" -o prebuilds/win32-x64/offheap_arena.node
if ! cmp -s package-lock.json node_modules/.installed-from; then
  npm ci --os=win32 --cpu=x64 --include=dev --ignore-scripts --no-bin-links --loglevel=error \
    --fetch-retries=5
  cp package-lock.json node_modules/.installed-from
fi

# With its Mono and Gecko turned off, Wine does not offer to download them.
WINEPREFIX=$(mktemp -d)
export WINEPREFIX WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml='
trap 'wineserver --kill || true; wineserver --wait; rm -rf "$WINEPREFIX"' EXIT

# Node cannot open a Unix pipe as its output.
in_wine() {
  local status=0
  timeout 900 wine "$@" </dev/null >output.txt 2>&1 || status=$?
  cat output.txt
  return $status
}

in_wine winecfg -v win10
$mingw-gcc-posix -shared .ci/wine-random.c -ladvapi32 \
  -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll"
node=$programs/node-windows/node.exe
in_wine "$node" test/interop/smoke.mjs
# Wine takes seconds to start each process or thread, so the tests that start many are left out.
tests=(test/memory/{arena,lifetime/states,lifetime/views,malloc,mapped-file,io/files}
  test/collections/{array,table/map,table/files,table/memory,cache/cache,cache/file}
  test/collections/spill-buffer/spill-buffer)
in_wine "$node" node_modules/vitest/vitest.mjs run --typecheck.enabled=false ${TESTS:-"${tests[@]}"}
