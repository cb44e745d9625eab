import { join, sep } from 'node:path';

const ownFolder = join(__dirname, '..') + sep;

/** More than this package ever has between a caller and the capture. */
const OWN_FRAMES = 12;

/** The stack above this package's own frames, one `at ...` to a line, without Node's internals. */
export function callerStack(): string | undefined {
  const limit = Error.stackTraceLimit;
  const wanted = Math.max(limit || 0, 10);
  const holder: { stack?: unknown } = {};
  // Reflect.set, because --frozen-intrinsics makes the limit read-only.
  Reflect.set(Error, 'stackTraceLimit', wanted + OWN_FRAMES);
  Error.captureStackTrace(holder);
  Reflect.set(Error, 'stackTraceLimit', limit);
  if (typeof holder.stack !== 'string') return undefined;

  const frames = holder.stack
    .split('\n')
    .slice(1)
    .map((line) => line.trim())
    .filter((line) => !line.includes(ownFolder) && !/[( ]node:|\(<anonymous>\)$/.test(line));
  return frames.length > 0 ? frames.slice(0, wanted).join('\n') : undefined;
}
