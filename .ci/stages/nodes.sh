# The whole suite on each newer Node, with the one prebuilt binary. NODES narrows the list.
need_prebuild x64
need_tools
for major in ${NODES:-22 24 26}; do
  "$tools/node-$major/bin/node" --version
  PATH=$tools/node-$major/bin:$PATH vitest run --typecheck.enabled=false
done
