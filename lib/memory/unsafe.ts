import { checkFunction, checkInteger, numberOf } from '../checks';
import { invalidType, invalidValue, outOfMemory } from '../errors';
import { Arena } from './arena/arena';
import { checkFitsBuffer } from './blocks/block';
import { EMPTY_WINDOW, Extent, ExtentKind, windowOver } from './blocks/extent';
import { native } from './native';
import { type MemorySegment, segmentInternals } from './segment/segment';

const ADDRESS_SPACE = 2n ** 64n;

/** Functions that trust their arguments. A wrong address or size can crash the process. */
export const unsafe = Object.freeze({
  /**
   * A segment over memory that you vouch for. It is valid until `arena` closes; default: the global one.
   * @param cleanUp Frees the memory. Unlike a close action, it waits for the arena's last pin. What
   * it throws becomes a process warning.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, also for bytes at address 0; `ERR_OFFHEAP_CLOSED`
   */
  segmentAt(
    address: bigint,
    byteSize: number | bigint,
    arena: Arena = Arena.global(),
    cleanUp?: () => void,
  ): MemorySegment {
    if (typeof address !== 'bigint') throw invalidType('address', 'a bigint', address);
    byteSize = numberOf(byteSize);
    checkInteger('byteSize', byteSize);
    const lowest = byteSize === 0 ? 0n : 1n;
    if (address < lowest || address + BigInt(Math.max(byteSize, 1)) > ADDRESS_SPACE) {
      throw invalidValue('address', `from ${lowest} to the end of a 64-bit address space`, address);
    }
    const memory = Arena.memoryOf(arena);
    if (memory === undefined) throw invalidType('arena', 'an Arena', arena);
    if (cleanUp !== undefined) checkFunction('cleanUp', cleanUp);
    memory.scope.check();
    checkFitsBuffer(byteSize);

    let window = EMPTY_WINDOW;
    if (byteSize > 0) {
      const buffer = native.wrapAddress(address, byteSize);
      if (buffer === undefined) throw outOfMemory(byteSize);
      window = windowOver(buffer);
    }
    const extent = new Extent(ExtentKind.Foreign, window, 0, byteSize, 0, address);
    if (cleanUp !== undefined) memory.onFree(cleanUp);
    return segmentInternals.create(memory.scope, extent, 0, byteSize);
  },
});
