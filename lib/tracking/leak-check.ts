// `node -r offheap-arena/leak-check app.js`: reports at exit whatever was never released.
import { writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { invalidValue } from '../errors';
import { listRecords, sampleInterval } from './records';
import { formatReport } from './report';
import { ResourceTracker } from './tracker';

/** The two steps of an exit that can be last. Node calls both through `process`. */
interface ExitSteps {
  emit: (this: unknown, event: unknown, ...args: unknown[]) => boolean;
  reallyExit?: (this: unknown, code?: number) => never;
}

/** No event loop is left to drain a stream, so this blocks until a full pipe has room. */
function printNow(text: string): void {
  let rest = Buffer.from(text);
  while (rest.length > 0) {
    try {
      rest = rest.subarray(writeSync(2, rest));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

let hasReported = false;

/** Prints the leaks, once, and says whether the process should fail for them. */
function report(): boolean {
  if (hasReported) return false;
  hasReported = true;
  const leaks = listRecords();
  if (leaks.length === 0) return false;
  printNow(`${formatReport(leaks, 'leaked', sampleInterval())}\n`);
  return process.env.OFFHEAP_LEAK_CHECK !== 'warn';
}

// A listener of our own would run before the app's, and report what they are about to close.
function reportAfterExitListeners(): void {
  const steps = process as unknown as ExitSteps;
  const { emit, reallyExit } = steps;
  steps.emit = function (event, ...args) {
    if (event !== 'exit') return emit.call(this, event, ...args);
    try {
      return emit.call(this, event, ...args);
    } finally {
      if (report() && !Number(process.exitCode)) process.exitCode = 1;
    }
  };
  // A listener that calls process.exit() never returns to `emit`.
  if (reallyExit) {
    steps.reallyExit = function (code) {
      return reallyExit.call(this, report() && !code ? 1 : code);
    };
  }
}

/** Takes `128`, `1/128` or `0.01`. */
function setSampleRate(tracker: ResourceTracker, text: string): void {
  const [numerator, denominator = 1, ...rest] = text.split('/').map(Number);
  try {
    tracker.sampleRate = rest.length === 0 ? numerator / denominator : NaN;
  } catch {
    throw invalidValue('OFFHEAP_SAMPLE_RATE', 'a rate such as 1/128, 0.01 or 128', text);
  }
}

const tracker = ResourceTracker.getInstance();
tracker.enabled = true;
tracker.captureStackTraces = true;
if (isMainThread) {
  // Workers load this too, and must not undo a rate that the app has set since.
  if (process.env.OFFHEAP_SAMPLE_RATE) setSampleRate(tracker, process.env.OFFHEAP_SAMPLE_RATE);
  reportAfterExitListeners();
}
