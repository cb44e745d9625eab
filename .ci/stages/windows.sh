# Compiles the Windows source with mingw, and links it with only Node's own functions left open.
need_debian g++-mingw-w64-x86-64-posix
mingw=x86_64-w64-mingw32
out=build/windows
rm -rf $out
find native -type d -exec mkdir -p $out/{} \;
each_source win $mingw-g++-posix -c {} -o $out/{}.o -DNOMINMAX -DBUILDING_NODE_EXTENSION -DUSING_UV_SHARED

mapfile -t objects < <(find $out -name '*.o')
{
  echo EXPORTS
  $mingw-nm --undefined-only "${objects[@]}" | grep -oP ' U (__imp_)?\K(napi|node_api|uv)_\w+' | sort -u
} >$out/node.def
$mingw-dlltool --input-def $out/node.def --dllname node.exe --output-lib $out/node.a
$mingw-g++-posix -shared -static "${objects[@]}" $out/node.a -o $out/offheap_arena.node
