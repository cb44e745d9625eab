# Installing with each package manager, from outside the checkout, and the published types.
need_prebuild x64
need_tools
need_program node-24
# The builds from source find their objects in the prebuild's cache.
use_compiler g++
vitest run --mode ci test/package/install
