// Runs ./checks.cjs with no test framework, so that any runtime can.
import process from 'node:process';
import checks from './checks.cjs';

async function main() {
  // A check that never settles would otherwise let the process end as if all were well.
  process.exitCode = 1;
  const entries = Object.entries(checks);
  let failed = 0;
  for (const [name, check] of entries) {
    try {
      await check();
    } catch (error) {
      failed++;
      console.error(`FAILED ${name}`, error);
    }
  }
  const runtime = ['bun', 'deno', 'node'].find((name) => name in process.versions);
  console.log(`${runtime} ${process.versions[runtime]} on ${process.platform}-${process.arch}`);
  console.log(`${entries.length - failed} passed, ${failed} failed`);
  if (failed === 0) process.exitCode = 0;
}

main();
