# Jest, vitest's pools, esbuild, webpack and apache-arrow.
need_prebuild x64
need_tools
vitest run --mode ci test/interop
