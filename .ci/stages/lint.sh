# ESLint, Prettier and clang-format on all the code, and ShellCheck on these scripts.
node scripts/dependencies.mjs
npm run --silent lint
vitest run --mode ci test/package/import-order
need_debian shellcheck
shellcheck --shell=bash --severity=warning --exclude=SC1090,SC2154 .ci/run .ci/common.sh .ci/stages/*
