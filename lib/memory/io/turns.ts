/** @internal Lets callers write to one target in the order of their calls, one at a time. */
export class Turns {
  isTaken = false;
  private readonly waiting = new Set<() => void>();

  /** Returns undefined if the turn starts now. Each turn must end with one call of `pass`. */
  take(): Promise<void> | undefined {
    if (this.isTaken) return new Promise((resolve) => this.waiting.add(resolve));
    this.isTaken = true;
    return undefined;
  }

  pass(): void {
    const [next] = this.waiting;
    this.isTaken = this.waiting.delete(next);
    next?.();
  }
}
