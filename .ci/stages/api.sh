# The public API is the one in docs/api-report.md.
need_prebuild x64
npm run --silent api-report -- --check
