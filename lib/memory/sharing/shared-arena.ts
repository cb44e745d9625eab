import { setTimeout as sleep } from 'node:timers/promises';
import { misuse, outOfMemory, wrongThread } from '../../errors';
import { ArenaMemory, type Peers } from '../arena/arena-memory';
import { Quota, type QuotaSettings } from '../arena/quota';
import { Block } from '../blocks/block';
import { type Extent, ExtentKind } from '../blocks/extent';
import { anchor } from '../lifetime/anchor';
import type { Span } from '../lifetime/span';
import { native } from '../native';
import type { ArenaHandle, SegmentHandle } from './handles';
import { type GroupKey, GroupKind, type GroupListener, Membership, readHandle } from './membership';

interface Details {
  readonly name?: string;
  readonly settings?: QuotaSettings;
}

/** Ties one thread's side of a shared arena to the others. Until its first handle it has none. */
class SharedArena implements Peers, GroupListener {
  private readonly extents = new Map<number, Extent>();

  constructor(
    readonly memory: ArenaMemory,
    readonly member: Membership,
  ) {}

  /** Nothing here can fail, so an arena is either shared whole or not at all. */
  connect(): this {
    const { memory, member } = this;
    member.listener = memory.peers = this;
    memory.scope.follow(member.closedFlag);
    memory.quota?.share(member);
    if (memory.leak) memory.leak.isShared = true;
    return this;
  }

  publish(block: Block): void {
    const index = native.shareBlock(this.member.id, block.extent.blockId);
    if (index === undefined) throw outOfMemory(block.byteSize);
    if (index === -1) throw this.memory.scope.closedError();
    this.remember(block.extent, index);
  }

  /** Undefined if the arena has no block at `index`. */
  extentAt(index: number): Extent | undefined {
    const known = this.extents.get(index);
    if (known) return known;
    const id = native.holdSharedBlock(this.member.id, index);
    if (id === undefined) throw outOfMemory(0);
    if (id === 0) return undefined;
    const block = new Block(id);
    this.memory.hold(block);
    return this.remember(block.extent, index);
  }

  private remember(extent: Extent, index: number): Extent {
    extent.isExposed = true;
    extent.sharedIndex = index;
    this.member.blockIds.push(extent.blockId);
    this.extents.set(index, extent);
    return extent;
  }

  onNotice(): void {
    this.memory.scope.poll();
  }

  close(): void {
    native.closeGroup(this.member.id);
  }

  leave(): void {
    this.extents.clear();
    this.member.leave();
  }

  async whenAllLeft(): Promise<void> {
    const { id, token } = this.member.key;
    for (let ms = 1; native.groupExists(id, token); ms = Math.min(2 * ms, 32)) await sleep(ms);
  }
}

function sharingOf(memory: unknown): SharedArena {
  if (!(memory instanceof ArenaMemory) || memory.kind !== 'shared') {
    throw wrongThread('Only a shared arena and its segments can be shared; use Arena.ofShared()');
  }
  memory.scope.check();
  if (memory.peers) return memory.peers as SharedArena;

  const settings = memory.quota?.settings;
  const details = JSON.stringify({ name: memory.name, settings } satisfies Details);
  const create = (): number | undefined => native.createArena(details, settings?.recordId ?? 0);
  const sharing = new SharedArena(memory, Membership.enter(GroupKind.Arena, create)!);
  try {
    for (const block of memory.heldBlocks()) sharing.publish(block);
  } catch (error) {
    sharing.leave();
    throw error;
  }
  return sharing.connect();
}

function attach(key: GroupKey): SharedArena {
  const member = Membership.join(GroupKind.Arena, key);
  if (member.listener) return member.listener as SharedArena;
  const { name, settings } = JSON.parse(member.details) as Details;
  const quota = settings && new Quota(settings);
  const memory = new ArenaMemory('shared', name, quota);
  if (quota?.sparePages) memory.whenDropped(quota.abandon.bind(quota));
  return new SharedArena(memory, member).connect();
}

export function shareArena(memory: ArenaMemory): ArenaHandle {
  const { id, token } = sharingOf(memory).member.offer();
  return anchor({ type: 'Arena', id, token }, memory);
}

export function attachArena(handle: unknown): ArenaMemory {
  return attach(readHandle(handle, 'Arena', ['id', 'token'])).memory;
}

export function shareSpan(span: Span, isReadOnly: boolean): SegmentHandle {
  const { scope, extent, start, byteSize } = span;
  const { id, token } = sharingOf(scope.owner).member.offer();
  if (extent.sharedIndex === -1) {
    throw wrongThread('A segment at a raw address cannot be shared; send the address instead');
  }
  const place = { block: extent.sharedIndex, offset: start - extent.start, byteSize };
  return anchor(
    { type: 'MemorySegment', id, token, ...place, readOnly: isReadOnly ? 1 : 0 },
    scope,
  );
}

export function attachSpan(handle: unknown): Span {
  const fields = ['id', 'token', 'block', 'offset', 'byteSize', 'readOnly'] as const;
  const { block, offset, byteSize, readOnly, ...key } = readHandle(handle, 'MemorySegment', fields);
  const sharing = attach(key);
  const { scope } = sharing.memory;
  const extent = sharing.extentAt(block);
  scope.check();
  if (extent === undefined || byteSize > extent.end - extent.start - offset) {
    throw misuse('The handle has been altered: it names bytes that its arena does not have');
  }
  const isReadOnly = readOnly !== 0 || extent.kind === ExtentKind.ReadOnlyFile;
  const start = extent.start + offset;
  return { scope, extent: isReadOnly ? extent.asReadOnly() : extent, start, byteSize };
}
