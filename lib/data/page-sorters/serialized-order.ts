import type { Key } from '../../schema/key';
import { Normalizer } from '../../schema/normalized-key';
import { Stage } from '../../schema/stage';

/** Puts a serialized record in a stage, and returns its size. */
export type StageRecord<Ref> = (record: Ref, stage: Stage) => number;

/** Compares records by their normalized keys, wherever they come from. */
export class SerializedOrder {
  /** Taken while in use, because a getter may compare other records. */
  #idleStages: Stage[] | undefined;
  readonly #normalizers: Normalizer[];

  constructor(key: Key) {
    this.#normalizers = [new Normalizer(key), new Normalizer(key)];
  }

  compare<Ref>(a: Ref, b: Ref, stageRecord: StageRecord<Ref>): -1 | 0 | 1 {
    const stages = this.#idleStages ?? [new Stage(), new Stage()];
    this.#idleStages = undefined;
    const aByteSize = stageRecord(a, stages[0]);
    const bByteSize = stageRecord(b, stages[1]);
    this.#idleStages = stages;
    const x = this.#normalizers[0].normalize(stages[0].cursor, aByteSize);
    const y = this.#normalizers[1].normalize(stages[1].cursor, bByteSize);
    // Neither key is a prefix of the other.
    for (let at = 0; at < x.offset; at++) {
      if (x.bytes[at] !== y.bytes[at]) return x.bytes[at] < y.bytes[at] ? -1 : 1;
    }
    return 0;
  }
}
