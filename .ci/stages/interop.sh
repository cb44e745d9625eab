# Jest, vitest's pools, an esbuild bundle and apache-arrow.
need_build
need_tools
vitest run --mode ci test/interop
