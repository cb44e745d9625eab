/** A constructor that returns an object makes it the `this` of its subclass. */
class Adopter {
  constructor(target: object) {
    return target;
  }
}

class Anchor extends Adopter {
  // eslint-disable-next-line no-unused-private-class-members -- holding it is the whole job
  #held: object | undefined;

  constructor(target: object, held: object) {
    super(target);
    this.#held = held;
  }

  static release(target: object): void {
    (target as Anchor).#held = undefined;
  }
}

/**
 * Keeps `held` reachable for as long as `target` is, in a field that nothing can read, copy or
 * clone. It does the job of a WeakMap entry, for much less time in the collector. A target can be
 * anchored only once.
 */
export function anchor<T extends object>(target: T, held: object): T {
  new Anchor(target, held);
  return target;
}

/** Stops an anchored `target` from keeping anything reachable. */
export function unanchor(target: object): void {
  Anchor.release(target);
}
