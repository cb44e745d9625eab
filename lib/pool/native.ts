import { native as client } from '../memory/native';

/** What the addon returns when the system refuses memory. */
type OrRefused<T> = T | undefined;

export type SlotCounts = Record<'total' | 'inUse' | 'peak' | 'acquisitions' | 'waiting', number>;

/** The functions of native/binding/pools.cc. */
interface PoolFunctions {
  /** Makes a group for a shared pool, and returns this thread's member id. */
  createPool(details: string, slotSize: number, initial: number, max: number): OrRefused<number>;
  /** This member's `SharedPool::ThreadCache`, which lasts until it leaves. */
  openThreadCache(memberId: number): OrRefused<ArrayBuffer>;
  /** Collects cached slots for those who wait. */
  serveWaiters(memberId: number): void;
  /** Returns a slot's id, which is never reused, or 0 if it must wait. The ticket 0 stands for none. */
  takeSlot(memberId: number, ticket: number): OrRefused<number>;
  /** As `allocate`, for a slot that this member has taken; 0 if the pool is closed. */
  holdSlot(memberId: number, slotId: number): OrRefused<number>;
  /** A slot that is not reusable leaves the pool, and the group's counter goes up. */
  returnSlot(memberId: number, slotId: number, isReusable: boolean): void;
  /** A place in the pool's queue. A notice comes when its turn does. */
  takeTicket(memberId: number): OrRefused<number>;
  /** Gives up a place, or a turn. It does nothing for a ticket that has been used. */
  dropTicket(memberId: number, ticket: number): void;
  countSlots(memberId: number): SlotCounts;
}

export const native = client as typeof client & PoolFunctions;
