import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import tools from './tools.cjs';

/** Whether a sanitizer or an emulator stands between the addon and the system. */
export const isInstrumented = process.env.OFFHEAP_TEST_INSTRUMENTED === '1';

/** Whether RSS and the list of mappings say anything about the addon. */
export const canMeasureRss = process.platform === 'linux' && !isInstrumented;

/** Whether the addon uses the calls that only Linux has. One stage of CI builds it without them. */
export const hasLinuxCalls =
  process.platform === 'linux' && !process.env.OFFHEAP_TEST_PORTABLE_CALLS;

/** A new folder that is removed when the running test ends. */
export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'offheap-test-'));
  onTestFinished(() => tools.removeFolder(folder));
  return folder;
}
