# The library's source alone, then the scripts, examples and benchmarks against its declarations.
need_prebuild x64
npm run --silent build -- --bench
npm run --silent typecheck
