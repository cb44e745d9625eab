/** Up to this size a loop is cheaper than making a typed array to call into the runtime with. */
export const SHORT_BYTE_SIZE = 128;

export function bytesOf(view: DataView, at: number, byteSize: number): Buffer {
  return Buffer.from(view.buffer, view.byteOffset + at, byteSize);
}

export function zeroBytes(view: DataView, at: number, byteSize: number): void {
  if (byteSize > SHORT_BYTE_SIZE) {
    bytesOf(view, at, byteSize).fill(0);
    return;
  }
  let done = 0;
  for (; done + 4 <= byteSize; done += 4) view.setInt32(at + done, 0, true);
  for (; done < byteSize; done++) view.setUint8(at + done, 0);
}

/** Copies `byteSize` bytes at `from` in `source`, which must not overlap the target. */
export function copyBytes(
  source: DataView,
  target: DataView,
  at: number,
  byteSize: number,
  from = 0,
): void {
  if (byteSize > SHORT_BYTE_SIZE) {
    bytesOf(target, at, byteSize).set(bytesOf(source, from, byteSize));
    return;
  }
  let done = 0;
  for (; done + 4 <= byteSize; done += 4) {
    target.setInt32(at + done, source.getInt32(from + done, true), true);
  }
  for (; done < byteSize; done++) target.setUint8(at + done, source.getUint8(from + done));
}
