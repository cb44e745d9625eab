// The three ways in which a thread comes to have a cache.
import type { PathLike } from 'node:fs';
import { resolve } from 'node:path';
import { checkBoolean, checkOptions } from '../../checks';
import { misuse, outOfMemory } from '../../errors';
import { plainPath } from '../../memory/mapped-file';
import { GroupKind, Membership, readHandle } from '../../memory/sharing/membership';
import { keyCodecOf, valueCodecOf } from '../../schema/item/item-codec';
import { labelOf, Ledger } from '../base/ledger';
import { Connection } from './connection';
import { openFile } from './file';
import { addon } from './native';
import { checkCacheOptions, typesOf } from './settings';
import type { CacheOptions, CacheTypes } from './types';

type AnyOptions = CacheOptions<unknown, unknown, never, never>;

/** What the maker of a shared cache tells those who attach it. */
interface Details {
  readonly types: string;
  readonly name: string | undefined;
  readonly ttlMs: number;
}

function closingOnError(ledger: Ledger, connect: () => Connection): Connection {
  try {
    return connect();
  } catch (error) {
    ledger.close();
    throw error;
  }
}

export function create(options: AnyOptions): Connection {
  const settings = checkCacheOptions(options, false);
  const { shared: isShared = false } = options;
  checkBoolean('shared', isShared);
  const { name, ttlMs, byteLimit } = settings;
  const details: Details = { types: typesOf(settings), name, ttlMs };
  const ledger = new Ledger(isShared ? 'shared cache' : 'cache', settings);
  return closingOnError(ledger, () => {
    const member = Membership.enter(GroupKind.Cache, () => {
      const id = addon.createCache(JSON.stringify(details), ledger.recordId, byteLimit, isShared);
      if (id === undefined) throw outOfMemory(byteLimit);
      return id;
    }) as Membership;
    const connection = new Connection(member, settings, { label: ledger.label, isShared, ledger });
    if (isShared) connection.allowance?.grow(0);
    return connection;
  });
}

export function open(given: PathLike, options: AnyOptions): Connection {
  const plain = plainPath(given);
  const settings = checkCacheOptions(options, true);
  // It may have to be opened again, after the working directory has changed.
  const path = typeof plain === 'string' && plain !== '' ? resolve(plain) : plain;
  const file = { path, byteLimit: settings.byteLimit, types: typesOf(settings) };
  const ledger = new Ledger('cache', settings);
  return closingOnError(ledger, () => {
    ledger.resize(file.byteLimit);
    const origin = { label: ledger.label, isShared: false, ledger, file };
    return new Connection(openFile(file), settings, origin);
  });
}

export function attach(
  handle: unknown,
  options: CacheTypes<unknown, unknown, never, never>,
): Connection {
  const key = readHandle(handle, 'OffHeapCache', ['id', 'token']);
  checkOptions(options, ['key', 'value']);
  const codecs = { keys: keyCodecOf(options.key), values: valueCodecOf(options.value) };
  const member = Membership.join(GroupKind.Cache, key);
  const known = member.listener as Connection | undefined;
  const { types, name, ttlMs } = JSON.parse(member.details) as Details;
  const label = labelOf('shared cache', name);
  if (types !== typesOf(codecs)) {
    // The membership is left to the collector: leaving now could end a cache that is on offer.
    throw misuse(`The ${label} holds the types ${types}, not ${typesOf(codecs)}`);
  }
  return known ?? new Connection(member, { ...codecs, name, ttlMs }, { label, isShared: true });
}
