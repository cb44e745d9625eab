import { native as client } from '../memory/native';

/** What the addon returns when the system refuses memory. */
type OrRefused<T> = T | undefined;

export type SlotCounts = Record<'total' | 'inUse' | 'peak' | 'acquisitions' | 'waiting', number>;

/** The addon's `Slabs::Shape`. */
export type SlabShape = [slabSize: number, count: number, stride: number, byteAlignment: number];

/** The functions of native/binding/pools.cc. */
interface PoolFunctions {
  /** Gives back the pages that lie wholly inside a range of a block. They then read as zeros. */
  discardPages(blockId: number, offset: number, byteSize: number): void;

  /** Makes a group for a shared pool, and returns this thread's member id. */
  createPool(details: string, initial: number, max: number, shape: SlabShape): OrRefused<number>;
  /** This member's `SharedPool::ThreadCache`, which lasts until it leaves. */
  openThreadCache(memberId: number): OrRefused<ArrayBuffer>;
  /** Collects cached slots for those who wait. */
  serveWaiters(memberId: number): void;
  /** Returns a slot's id, or 0 if it must wait. The ticket 0 stands for none. */
  takeSlot(memberId: number, ticket: number): OrRefused<number>;
  /** As `allocate`, for the slab of a slot that this member has taken; 0 if the pool is closed. */
  holdSlab(memberId: number, slotId: number): OrRefused<number>;
  /** Whether any thread has used a slot's own memory. With `willUse`, it is true from now on. */
  isSlotUsed(memberId: number, slotId: number, willUse: boolean): boolean;
  /** Changes the most slots, but to no fewer than are in use, and returns the new limit. */
  limitSlots(memberId: number, max: number): number;
  /** A slot that is not reusable leaves the pool, and the group's counter goes up. */
  returnSlot(memberId: number, slotId: number, isReusable: boolean): void;
  /** A place in the pool's queue. A notice comes when its turn does. */
  takeTicket(memberId: number): OrRefused<number>;
  /** Gives up a place, or a turn. It does nothing for a ticket that has been used. */
  dropTicket(memberId: number, ticket: number): void;
  countSlots(memberId: number): SlotCounts;
}

export const native = client as typeof client & PoolFunctions;
