/** A position in serialized records. Its bytes must stay valid whatever a record's getters do. */
export class Cursor {
  bytes: Buffer;
  view: DataView;
  /** A plain field, as asking a typed array for its length is slower. */
  limit: number;
  offset: number;
  /** Where the record or item ends. While encoding it moves on, and may lie past `limit`. */
  tail = 0;
  /** If set, supplies larger bytes when a value does not fit, or undefined to leave it unwritten. */
  enlarge: ((byteSize: number) => Buffer | undefined) | undefined = undefined;

  constructor(bytes: Uint8Array, offset = 0) {
    this.bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.limit = bytes.length;
    this.offset = offset;
  }

  /** Whether the bytes reach to `end`, or could be made to. Those before `tail` are kept. */
  reach(end: number): boolean {
    return end <= this.limit || this.#grow(end);
  }

  #grow(end: number): boolean {
    const bytes = this.tail <= this.limit ? this.enlarge?.(end) : undefined;
    if (bytes === undefined) return false;
    bytes.set(this.bytes.subarray(0, this.tail));
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.limit = bytes.length;
    return true;
  }
}
