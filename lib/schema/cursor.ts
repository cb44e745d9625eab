/** A position in serialized records. Its bytes must stay valid whatever a record's getters do. */
export class Cursor {
  readonly bytes: Buffer;
  readonly view: DataView;
  /** A plain field, as asking a typed array for its length is slower. */
  readonly limit: number;
  offset: number;
  /** While a record is being encoded: where its next text goes. It may lie past `limit`. */
  tail = 0;

  constructor(bytes: Uint8Array, offset = 0) {
    this.bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.limit = bytes.length;
    this.offset = offset;
  }
}
