# ESLint, Prettier and clang-format on all the code, ShellCheck on these scripts, and actionlint.
need_debian clang-format-22 shellcheck
need_program actionlint
node scripts/dependencies.mjs
npm run --silent lint
vitest run --mode ci test/package/import-order
shellcheck --shell=bash --severity=warning --exclude=SC1090,SC2154 .ci/run .ci/common.sh .ci/stages/*
"$programs/actionlint/bin/actionlint" .github/workflows/*
