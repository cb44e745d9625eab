# Builds the Windows source with mingw, and runs the smoke suite on Node for Windows under Wine.
need_debian g++-mingw-w64-x86-64-posix wine wine64
need_build
need_tools
mingw=x86_64-w64-mingw32
out=build/windows
rm -rf $out
find native -type d -exec mkdir -p $out/{} \;
each_source win $mingw-g++-posix -O1 -c {} -o $out/{}.o \
  -DNOMINMAX -DBUILDING_NODE_EXTENSION -DUSING_UV_SHARED

# Only Node's own functions may be left open.
mapfile -t objects < <(find $out -name '*.o')
{
  echo EXPORTS
  $mingw-nm --undefined-only "${objects[@]}" | grep -oP ' U (__imp_)?\K(napi|node_api|uv)_\w+' | sort -u
} >$out/node.def
$mingw-dlltool --input-def $out/node.def --dllname node.exe --output-lib $out/node.a

# The binary stays in a copy of the package, so that it is never packed: releases use MSVC's.
mkdir -p $out/prebuilds/win32-x64
$mingw-g++-posix -shared -static "${objects[@]}" $out/node.a -o $out/prebuilds/win32-x64/offheap_arena.node
cp -r package.json dist test/interop $out

# With its Mono and Gecko turned off, Wine does not offer to download them.
WINEPREFIX=$(mktemp -d)
export WINEPREFIX WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml='
trap 'wineserver --kill || true; wineserver --wait; rm -rf "$WINEPREFIX"' EXIT
status=0
# Node cannot open a Unix pipe as its output.
{
  timeout 300 wine winecfg -v win10 &&
    timeout 300 wine "$tools/node-windows/bin/node.exe" $out/interop/smoke.mjs
} </dev/null >$out/output.txt 2>&1 || status=$?
cat $out/output.txt
[ $status = 0 ]
