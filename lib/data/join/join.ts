import { Job } from '../job/job';
import { settingsOf } from '../job/options';
import { ResultStream } from '../job/result-stream';
import type { RecordStream } from '../job/types';
import { Source } from '../source/source';
import { HybridJoin, type JoinJob } from './hybrid';
import { emitsPairs, type Rule, ruleOf } from './rules';
import { checkKeysMatch, type Side, sideOf } from './sides';
import type { JoinOptions, JoinRow, JoinSegments, JoinSide, JoinStats, JoinType } from './types';

const MIN_BYTE_SIZE = 2 ** 18;

/**
 * Joins any number of records on equal keys within a memory budget, spilling to disk what does not
 * fit. The right side is read first and held in the table, so make it the smaller one. The rows
 * come in no particular order. A key with a null in it matches nothing.
 *
 * The budget must be at least 256 KiB, and eight times the largest record.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, before any input is read. See `RecordStream` for the rest.
 */
export function hashJoin<Left, LeftInput, Right, RightInput, Type extends JoinType = 'inner'>(
  left: JoinSide<Left, LeftInput>,
  right: JoinSide<Right, RightInput>,
  options?: JoinOptions<Type>,
): RecordStream<JoinRow<Type, Left, Right>, JoinSegments<Type>, JoinStats>;
export function hashJoin(
  left: JoinSide,
  right: JoinSide,
  options: JoinOptions = {},
): RecordStream<unknown, unknown, JoinStats> {
  const settings = settingsOf('join', MIN_BYTE_SIZE, options, ['type']);
  const { type = 'inner' } = options;
  const rule = ruleOf(type);
  const sides = [sideOf(left, 'left'), sideOf(right, 'right')] as const;
  checkKeysMatch(sides[0].key, sides[1].key);
  const counts = { spilledPartitions: 0, spillDepth: 0, chunkedPartitions: 0 };
  const job: JoinJob = new Job(settings, counts);
  const sources = [
    new Source(job, sides[0].source, sides[0].format, 'left'),
    new Source(job, sides[1].source, sides[1].format, 'right'),
  ] as const;
  return new ResultStream(job, {
    sources,
    whyNoSegments: whyNoSegments(type, rule, sides),
    format: emitsPairs(rule) ? undefined : sides[0].format,
    produce: (isRaw) => new HybridJoin(job, sources, sides, rule, isRaw).batches(),
  });
}

function whyNoSegments(type: JoinType, rule: Rule, sides: readonly Side[]): string | undefined {
  if (emitsPairs(rule) && type !== 'inner') {
    return `A ${type} join has rows with a side missing, so cannot be read as segments`;
  }
  const shown = emitsPairs(rule) ? sides : [sides[0]];
  return shown.some((side) => side.format.fixedByteSize === 0)
    ? 'Records with a utf8, bytes or json field cannot be read as segments'
    : undefined;
}
