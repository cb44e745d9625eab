/** Where an array keeps its values. An index that it is given is an integer below `length`. */
export interface Storage {
  readonly label: string;
  readonly isOpen: boolean;
  /** 0 once it is closed. */
  readonly length: number;
  readonly byteSize: number;
  get(index: number): unknown;
  /** Runs the value's getters first, and then stores it at the end. */
  push(value: unknown): void;
  /** Runs the value's getters first. Returns false if `index` is then past the end. */
  set(index: number, value: unknown): boolean;
  truncate(length: number): void;
  close(): void;
}
