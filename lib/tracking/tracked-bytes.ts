import { closeRecord, isTracking, openRecord, records } from './records';

/** Bytes that come and go in parts, with one record in the tracker for as long as there are any. */
export class TrackedBytes {
  byteSize = 0;
  private recordId = 0;

  grow(bytes: number, source: string, site?: string): void {
    if (bytes === 0) return;
    this.byteSize += bytes;
    if (this.recordId !== 0) records.resize(this.recordId, bytes);
    else if (isTracking()) this.recordId = openRecord(source, this.byteSize, site);
  }

  shrink(bytes: number): void {
    this.byteSize -= bytes;
    if (this.byteSize === 0) {
      closeRecord(this.recordId);
      this.recordId = 0;
    } else if (this.recordId !== 0) {
      records.resize(this.recordId, -bytes);
    }
  }
}
