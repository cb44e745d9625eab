// A check for the hottest paths: `(isValid ? allowed : refused).enforce(...facts)`.
//
// V8 moves nothing out of a loop that has inlined a `throw`, or a call that has never run. It
// compiles this form to a test of the verdict's class instead, and a read in a loop then takes half
// as long. Both verdicts must be constants of the calling module, not properties of an import.

export interface Verdict<Facts extends unknown[]> {
  enforce(...facts: Facts): void;
}

class Allowed {
  enforce(): void {}
}

class Refused<Facts extends unknown[]> {
  constructor(private readonly errorOf: (...facts: Facts) => Error) {}

  enforce(...facts: Facts): void {
    throw this.errorOf(...facts);
  }
}

/** The verdict that does nothing, and one that throws what `errorOf` returns. */
export function verdicts<Facts extends unknown[]>(
  errorOf: (...facts: Facts) => Error,
): [allowed: Verdict<Facts>, refused: Verdict<Facts>] {
  return [new Allowed(), new Refused(errorOf)];
}
