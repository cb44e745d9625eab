# Every program in README.md and docs/.
need_build
need_tools
vitest run --mode ci test/package/docs
