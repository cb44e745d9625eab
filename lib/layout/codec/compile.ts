let isAllowed = true;

/**
 * Runs `source` as a function body that sees the entries of `scope`, and returns what it returns, or
 * undefined where the runtime forbids making code from strings. A caller's text may enter `source`
 * only through `quote`.
 */
export function compile<Result>(
  scope: Readonly<Record<string, unknown>>,
  source: string,
): Result | undefined {
  if (!isAllowed) return undefined;
  let factory;
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval
    factory = new Function(...Object.keys(scope), `'use strict';\n${source}`);
  } catch (error) {
    if ((error as Error).name !== 'EvalError') throw error;
    isAllowed = false;
    return undefined;
  }
  return (factory as (...values: unknown[]) => Result)(...Object.values(scope));
}

/** Turns any text into a string literal, which cannot be anything but data. */
export function quote(text: string): string {
  return JSON.stringify(text);
}
