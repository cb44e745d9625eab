# Every program in README.md, docs/ and examples/.
need_build
need_tools
vitest run --mode ci test/package/docs
