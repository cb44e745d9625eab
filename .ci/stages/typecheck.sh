# The library's source alone, then the scripts, examples and benchmarks against its declarations.
need_build -- --bench
npm run --silent typecheck
