import { isMainThread } from 'node:worker_threads';
import { closed, invalidType, outOfMemory } from '../../errors';
import { native, Word, words } from '../native';

/** The addon's `Group::Kind`. */
export const enum GroupKind {
  Arena,
  Pool,
  Table,
  Cache,
}

const GROUP_NOUNS = ['arena', 'pool', 'map or set', 'cache'];

/** This thread's side of a shared arena or pool. */
export interface GroupListener {
  /** Called from the event loop when another thread has changed the group. */
  onNotice(): void;
}

/** What the addon looks a group up by. */
export interface GroupKey {
  readonly id: number;
  readonly token: number;
}

/** A stand-in size for the error, when the system refuses a few bytes of bookkeeping. */
const GROUP_BYTES = 256;

/** What is needed of a membership even after it has been collected. */
interface Entry {
  /** Weak, so that a listener that is dropped can be collected, and leave. */
  readonly member: WeakRef<Membership>;
  readonly closedFlag: Uint8Array;
  readonly blockIds: readonly number[];
  readonly leave: () => void;
}

const byMemberId = new Map<number, Entry>();
const memberIdOfGroup = new Map<number, number>();
const dropped = new FinalizationRegistry<() => void>((leave) => leave());
/**
 * The members for which this worker has made a handle. A worker that posts one and then ends, or
 * drops the group, must not race the thread that will attach it.
 */
const offered = new Set<number>();
let isListening = false;
/** Those that somebody awaits a notice for. They and the event loop stay alive meanwhile. */
const awaited = new Set<Membership>();

function listen(): boolean {
  if (!native.listen((id) => byMemberId.get(id)?.member.deref()?.listener?.onNotice()))
    return false;
  if (!isMainThread) {
    process.once('exit', (code) => {
      if (code === 0) for (const id of offered) native.parkGroup(id);
    });
  }
  return true;
}

/**
 * Lets go of what other threads have closed. Notices and finalizers do that too, but they wait for
 * the event loop, which a busy worker may not reach for long. It may run close actions.
 */
export function catchUp(): void {
  if (words[Word.HasNotices] !== 0) leaveClosedGroups();
}

function leaveClosedGroups(): void {
  words[Word.HasNotices] = 0;
  for (const { member, closedFlag, blockIds, leave } of byMemberId.values()) {
    if (closedFlag[0] === 0) continue;
    const alive = member.deref();
    alive?.listener?.onNotice();
    if (alive !== undefined) continue;
    for (const id of blockIds) native.abandon(id);
    leave();
  }
}

function leaver(memberId: number, groupId: number): () => void {
  return () => {
    byMemberId.delete(memberId);
    if (memberIdOfGroup.get(groupId) === memberId) memberIdOfGroup.delete(groupId);
    if (offered.delete(memberId)) native.parkGroup(memberId);
    native.leave(memberId);
  };
}

/** This thread's place among the threads that hold a shared arena or pool. */
export class Membership {
  readonly key: GroupKey;
  /** What the maker of the group wrote for those who join. */
  readonly details: string;
  /** `closedFlag[0]` turns from 0 to 1 when any thread closes the group. */
  readonly closedFlag: Uint8Array;
  /** One counter that all members share. */
  readonly counter: BigInt64Array;
  /** The addon's ids of the blocks that only the listener can reach. */
  readonly blockIds: number[] = [];
  listener: GroupListener | undefined = undefined;
  private readonly leaveGroup: () => void;

  private constructor(
    readonly id: number,
    readonly kind: GroupKind,
  ) {
    const { id: groupId, token, details, words } = native.describeGroup(id);
    this.key = { id: groupId, token };
    this.details = details;
    this.counter = new BigInt64Array(words, 0, 1);
    this.closedFlag = new Uint8Array(words, 8, 1);
    this.leaveGroup = leaver(id, groupId);
    const { closedFlag, blockIds, leaveGroup: leave } = this;
    byMemberId.set(id, { member: new WeakRef(this), closedFlag, blockIds, leave });
    memberIdOfGroup.set(groupId, id);
    dropped.register(this, this.leaveGroup, this);
  }

  /** Becomes the member whose id `enter` gets from the addon; undefined if that is 0. */
  static enter(kind: GroupKind, enter: () => number | undefined): Membership | undefined {
    isListening ||= listen();
    const id = isListening ? enter() : undefined;
    if (id === undefined) throw outOfMemory(GROUP_BYTES);
    return id === 0 ? undefined : new Membership(id, kind);
  }

  /**
   * This thread's membership of the group that `key` names: the one it has, with its listener, or a
   * new one.
   * @throws `ERR_OFFHEAP_CLOSED`
   */
  static join(kind: GroupKind, key: GroupKey): Membership {
    catchUp();
    const known = byMemberId.get(memberIdOfGroup.get(key.id) ?? 0)?.member.deref();
    const isKnown = known?.key.token === key.token && known.kind === kind;
    const member = isKnown
      ? known
      : Membership.enter(kind, () => native.join(key.id, key.token, kind));
    if (member?.closedFlag[0] === 0) return member;
    if (!isKnown) member?.leave();
    throw closed(
      `The handle names no open shared ${GROUP_NOUNS[kind]}: ` +
        'it was closed, every thread has dropped it, or the handle was altered',
    );
  }

  /** The key, for a handle. */
  offer(): GroupKey {
    if (!isMainThread) offered.add(this.id);
    return this.key;
  }

  awaitNotices(isAwaiting: boolean): void {
    if (isAwaiting) awaited.add(this);
    else awaited.delete(this);
    native.keepAlive(awaited.size > 0);
  }

  /** `closedFlag` and `counter` must not be used afterwards. */
  leave(): void {
    dropped.unregister(this);
    this.leaveGroup();
  }
}

/** Runs `action` once no thread holds the group, if there is one. It keeps no event loop alive. */
export function afterGroupEnds(key: GroupKey | undefined, action: () => void, delayMs = 1): void {
  if (key === undefined || !native.groupExists(key.id, key.token)) return action();
  setTimeout(afterGroupEnds, delayMs, key, action, Math.min(2 * delayMs, 250)).unref();
}

/**
 * Reads each of `fields` from a handle once, and insists on safe integers that are not negative.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`
 */
export function readHandle<Field extends string>(
  handle: unknown,
  type: string,
  fields: readonly Field[],
): Record<Field, number> {
  const source = (handle ?? {}) as Record<string, unknown>;
  const entries = fields.map((field) => [field, source[field]] as const);
  const isValid = entries.every(([, value]) => Number.isSafeInteger(value) && Number(value) >= 0);
  if (source.type === type && isValid) return Object.fromEntries(entries) as Record<Field, number>;
  const isEmpty = typeof handle === 'object' && handle !== null && Object.keys(handle).length === 0;
  const hint = isEmpty ? ` (a ${type} that is posted itself arrives empty: post its share())` : '';
  throw invalidType('handle', `what ${type}.share() returned${hint}`, handle);
}
