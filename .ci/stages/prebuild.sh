# Builds both Linux prebuilds, and holds them to what docs/platforms.md says.
need_prebuild x64
need_prebuild arm64
vitest run --mode ci test/package/binaries
