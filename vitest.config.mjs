import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.mjs'],
    setupFiles: ['test/support/setup.mjs'],
    testTimeout: 60_000,
    execArgv: ['--expose-gc'],
    // Tests run the compiled package as Node loads it, so workers and children see the same code.
    server: { deps: { external: [/[\\/]dist[\\/]/] } },
  },
});
