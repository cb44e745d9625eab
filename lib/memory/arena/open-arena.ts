import { leakChannel, reportLeak } from '../../tracking/diagnostics';
import { closeRecord, isTracking, openRecord } from '../../tracking/records';
import { openAccount } from '../account';
import { type ArenaKind, ArenaMemory, labelOf } from './arena-memory';
import { type ArenaOptions, checkArenaOptions } from './options';
import { Quota } from './quota';

/** @internal */
export function openArenaMemory(kind: ArenaKind, options: ArenaOptions | undefined): ArenaMemory {
  const mustClose = kind === 'confined' || kind === 'shared';
  const isTracked = mustClose && isTracking();
  const memory =
    options === undefined && !isTracked
      ? new ArenaMemory(kind, undefined, undefined)
      : openWithQuota(kind, options === undefined ? {} : options, isTracked);
  if (mustClose && leakChannel.hasSubscribers) watchForLeak(memory);
  return memory;
}

function watchForLeak(memory: ArenaMemory): void {
  const leak = (memory.leak = { label: memory.label, isShared: false });
  memory.whenDropped(() => leak.isShared || reportLeak(leak.label));
}

function openWithQuota(kind: ArenaKind, options: ArenaOptions, isTracked: boolean): ArenaMemory {
  const { name, byteLimit, memory: budget } = checkArenaOptions(options);
  if (!isTracked && byteLimit === undefined && budget === undefined) {
    return new ArenaMemory(kind, name, undefined);
  }

  const label = labelOf(kind, name);
  const account = budget?.[openAccount](label);
  const hasBudget = account !== undefined;
  const paysAsItGoes = hasBudget && (kind !== 'shared' || byteLimit === undefined);
  const recordId = isTracked ? openRecord(label, 0) : 0;
  let quota: Quota;
  try {
    quota = new Quota({ label, byteLimit, recordId, hasBudget, paysAsItGoes }, account);
  } catch (error) {
    closeRecord(recordId);
    throw error;
  }
  const memory = new ArenaMemory(kind, name, quota);
  if (account) memory.whenDropped(quota.abandon.bind(quota));
  return memory;
}
