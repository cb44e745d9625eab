/** The base of the collections' iterators. As a `Map`'s, they are iterable, and have no `return`. */
export abstract class ItemIterator<Item> implements IterableIterator<Item> {
  static {
    // This brings `map`, `filter`, `toArray` and the rest, on the runtimes that have them.
    const arrayIterators = Object.getPrototypeOf([][Symbol.iterator]()) as object;
    Object.setPrototypeOf(this.prototype, Object.getPrototypeOf(arrayIterators) as object);
  }

  abstract next(): IteratorResult<Item, undefined>;

  [Symbol.iterator](): this {
    return this;
  }
}
