import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// `--mode ci` runs the *.ci.mjs files instead, which need what the stages of .ci/run install.
export default defineConfig(({ mode }) => ({
  test: {
    include: [mode === 'ci' ? 'test/**/*.ci.mjs' : 'test/**/*.test.mjs'],
    setupFiles: ['test/support/setup.mjs'],
    testTimeout: mode === 'ci' || process.env.OFFHEAP_TEST_INSTRUMENTED ? 600_000 : 120_000,
    hookTimeout: 300_000,
    // Some tests hold gigabytes, so more cores must not mean more of them at once.
    maxWorkers: Math.min(availableParallelism(), 4),
    execArgv: ['--expose-gc'],
    typecheck: {
      enabled: mode !== 'ci' && !process.env.OFFHEAP_TEST_INSTRUMENTED,
      include: ['test/types/*.test-d.ts'],
      tsconfig: 'test/types/tsconfig.json',
    },
    // Tests run the compiled package as Node loads it, so workers and children see the same code.
    server: { deps: { external: [/[\\/]dist[\\/]/] } },
  },
}));
