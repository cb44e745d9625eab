# Every program in README.md, docs/ and examples/.
need_prebuild x64
need_tools
need_program node-24
vitest run --mode ci test/package/docs
