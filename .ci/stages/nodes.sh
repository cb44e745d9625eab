# The whole suite on each newer Node, with the one prebuilt binary. NODES narrows the list.
need_prebuild x64
for major in ${NODES:-22 24 26}; do
  need_program "node-$major"
  "$programs/node-$major/bin/node" --version
  PATH=$programs/node-$major/bin:$PATH vitest run --typecheck.enabled=false
done
