# Every program in README.md, docs/ and examples/.
need_prebuild x64
need_tools
vitest run --mode ci test/package/docs
