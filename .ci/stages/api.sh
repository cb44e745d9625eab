# The public API is the one in docs/api-report.md.
npm run --silent api-report -- --check
