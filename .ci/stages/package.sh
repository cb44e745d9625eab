# The three ways to install, each from outside the checkout, and the published types.
need_prebuild x64
need_tools
vitest run --mode ci test/package/install
