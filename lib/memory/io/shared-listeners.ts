/**
 * @internal Lets many short-lived callers share one real listener on a long-lived object, for an
 * event that ends it. That avoids both Node's listener warning and the cost of subscribing.
 */
export class SharedListeners<Target extends object> {
  // Arrays, because a long-lived Set keeps deleted entries from dying young.
  private readonly lists = new WeakMap<Target, (() => void)[]>();

  /** `subscribe` is called once for each target. */
  constructor(private readonly subscribe: (target: Target, notify: () => void) => void) {}

  /** Calls `listener` at the event, unless the function that this returns is called first. */
  add(target: Target | undefined, listener: () => void): () => void {
    if (target === undefined) return () => {};
    const list = this.lists.get(target) ?? this.listenTo(target);
    list.push(listener);
    return () => {
      const index = list.indexOf(listener);
      if (index >= 0) list.splice(index, 1);
    };
  }

  private listenTo(target: Target): (() => void)[] {
    const list: (() => void)[] = [];
    this.subscribe(target, () => list.splice(0).forEach((listener) => listener()));
    this.lists.set(target, list);
    return list;
  }
}
