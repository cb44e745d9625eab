import { resolve, toNamespacedPath } from 'node:path';
import { errorOf, type Handle, native as jobs, type Task } from '../../data/job/native';
import { codedError, invalidType } from '../../errors';
import { plainPath, systemError } from '../../memory/mapped-file';
import type { ItemCodec } from '../../schema/item/item-codec';
import { native } from './native';
import { openTable } from './open';
import { systemRefusal, type Table } from './table';
import type { SetOptions } from './types';

/** native/collections/saved/frames.h numbers these the same. */
const enum Outcome {
  Done,
  NeedsMemory,
  OpenFailed,
  ReadFailed,
  WriteFailed,
  RenameFailed,
  NotOurs,
  LaterVersion,
  OtherTypes,
  Damaged,
}

const SYSCALLS = ['open', 'read', 'write', 'rename'];

/** This thread's last save to each path, while it runs. A later one waits, so that it wins. */
const lastSaves = new Map<string, Promise<void>>();

function checkPath(path: unknown): string {
  const text = Buffer.isBuffer(path) ? undefined : plainPath(path as string);
  if (typeof text === 'string' && text !== '' && !text.includes('\0')) return resolve(text);
  throw invalidType('path', 'a file name or a file: URL', path);
}

const bytesOfPath = (path: string): Buffer => Buffer.from(toNamespacedPath(path));

const ruleOf = ({ isFixed, minByteSize, fieldOffsets }: ItemCodec): Uint32Array =>
  Uint32Array.from([Number(isFixed), minByteSize, ...fieldOffsets]);

async function run(
  table: Table,
  start: (job: Handle<'job'>) => Task,
): Promise<[outcome: Outcome, detail: number]> {
  const job = jobs.createJob(1, '');
  const result = await (job && start(job));
  if (Array.isArray(result)) return [result[0], result[1]];
  throw !result || result.failure === 'memory' ? systemRefusal(table.label) : errorOf(result, '');
}

function fileError(outcome: Outcome, errno: number, path: string): Error {
  return systemError(errno, SYSCALLS[outcome - Outcome.OpenFailed], path);
}

async function write(table: Table, path: string, saver: Handle<'saver'>): Promise<void> {
  try {
    const earlier = lastSaves.get(path);
    if (earlier) await earlier;
    const [outcome, errno] = await run(table, (job) => native.runSaver(job, saver));
    if (outcome !== Outcome.Done) throw fileError(outcome, errno, path);
  } finally {
    native.closeSaver(saver);
  }
}

/** Takes the snapshot before it returns. */
export async function saveTable(table: Table, givenPath: unknown): Promise<void> {
  table.check();
  const path = checkPath(givenPath);
  // A URL's getters may have closed the table.
  table.check();
  const signature = Buffer.from(table.contents.signature);
  const saver = native.createSaver(table.id, bytesOfPath(path), signature);
  if (saver === null) table.close();
  table.check();
  if (!saver) throw systemRefusal(table.label);

  const saving = table.chargeUntil(write(table, path, saver));
  const forget = (): void => {
    if (lastSaves.get(path) === settled) lastSaves.delete(path);
  };
  const settled = saving.then(forget, forget);
  lastSaves.set(path, settled);
  return saving;
}

function loadError(
  { contents }: Table,
  path: string,
  [outcome, detail]: [Outcome, number],
  found = '',
): Error {
  if (outcome < Outcome.NotOurs) return fileError(outcome, detail, path);
  const problem = [
    'it was not written by save()',
    `its format has version ${detail}; upgrade offheap-arena to read it`,
    `it holds a ${found}, not a ${contents.signature}; pass the types that it was saved with`,
    'it is damaged or cut short',
  ][outcome - Outcome.NotOurs];
  const error = codedError(Error, 'ERR_OFFHEAP_INVALID_FILE', `Cannot load ${path}: ${problem}`);
  return Object.assign(error, { path });
}

async function read(table: Table, path: string): Promise<void> {
  const { keys, values, signature } = table.contents;
  const rules = [ruleOf(keys), ruleOf(values)] as const;
  const loader = native.createLoader(table.id, bytesOfPath(path), Buffer.from(signature), ...rules);
  if (loader === undefined) throw systemRefusal(table.label);
  try {
    for (;;) {
      const result = await run(table, (job) => native.runLoader(job, loader));
      if (result[0] === Outcome.Done) return;
      if (result[0] === Outcome.NeedsMemory) table.provide(result[1]);
      else throw loadError(table, path, result, native.foundSignature(loader));
    }
  } finally {
    native.closeLoader(loader);
  }
}

export async function loadTable(
  kind: 'map' | 'set',
  givenPath: unknown,
  options: SetOptions,
): Promise<Table> {
  const path = checkPath(givenPath);
  // A load sees what this thread has saved, awaited or not.
  const earlier = lastSaves.get(path);
  const table = openTable(kind, options);
  try {
    await earlier;
    await read(table, path);
    table.measure();
    return table;
  } catch (error) {
    table.close();
    throw error;
  }
}
