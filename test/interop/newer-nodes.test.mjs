import { describe, expect, test } from 'vitest';
import { inChild, runNode } from '../support/child.mjs';

const major = Number.parseInt(process.versions.node);

test.runIf(major >= 24)('native `using` ends everything that can be ended', async () => {
  const source = `
    import { Arena, MemoryManager, MemorySegmentPool, memoryUsage } from 'offheap-arena';
    const segments = [];
    let view;
    try {
      using memory = new MemoryManager({ byteSize: 1 << 20 });
      using pool = new MemorySegmentPool({ segmentSize: 64, maxSize: 1 });
      using lease = pool.acquire();
      using confined = Arena.ofConfined({ memory });
      using auto = Arena.ofAuto();
      using global = Arena.global();
      await using shared = Arena.ofShared();
      segments.push(lease, ...[confined, auto, shared].map((arena) => arena.allocate(8)));
      using pin = segments.at(-1).pin();
      view = pin.buffer;
      throw 'left by an error';
    } catch (error) {
      const alive = segments.filter((segment) => segment.isAlive);
      console.log([error, segments.length, alive.length, view.length, memoryUsage().liveBytes].join());
    }`;
  const { stdout, stderr } = await runNode(['--input-type=module', '-e', source]);
  expect({ stdout, stderr }).toEqual({ stdout: 'left by an error,4,0,0,0\n', stderr: '' });
});

describe('a segment over 4 GiB', () => {
  test.runIf(major < 22)('is refused with the cure', async () => {
    const error = await inChild(({ lib }) => {
      try {
        return lib.Arena.ofAuto().allocate(2 ** 32 + 1).byteSize;
      } catch ({ code, message }) {
        return { code, message };
      }
    });
    expect(error).toThrowCode('UNSUPPORTED', /Node 22/);
  });

  // Only a few of its pages are touched, so this needs addresses and not memory.
  test.runIf(major >= 22)('keeps high offsets apart from low ones', () =>
    inChild(({ lib, assert, codeOf }) => {
      const HIGH = 2 ** 32;
      const arena = lib.Arena.ofConfined();
      const segment = arena.allocate(HIGH + 4096);
      const bytesAt = (offset) => segment.asSlice(offset, 4).toBuffer().toString('hex');

      segment.setUint32(HIGH - 2, 0x01020304, false);
      segment.set(lib.u32.bigEndian, HIGH + 8, 0x05060708);
      segment.copyFrom(Buffer.from('090a0b0c', 'hex'), HIGH + 16);
      segment.asSlice(HIGH + 24, 4).fill(0x0d);
      segment.asSlice(HIGH + 8, 4).copyTo(segment, HIGH + 32);
      segment
        .asSlice(HIGH + 40, 4)
        .asBuffer()
        .fill(0x0e);
      segment.asTypedArray(Uint8Array)[HIGH + 48] = 0x0f;
      segment.setString(HIGH + 56, 'abc');
      const Cell = lib.struct({ value: lib.u32 });
      Cell.accessor('value').set(segment, (HIGH + 64) / 4, 0x10);

      assert.deepEqual(
        [-2, 8, 16, 24, 32, 40, 48, 56, 64].map((offset) => bytesAt(HIGH + offset)).join(' '),
        '01020304 05060708 090a0b0c 0d0d0d0d 05060708 0e0e0e0e 0f000000 61626300 10000000',
      );
      assert.equal(segment.getString(HIGH + 56), 'abc');
      assert.ok(segment.asSlice(0, 4096).equals(arena.allocate(4096)));
      assert.equal(segment.asSlice(HIGH).address - segment.address, 2n ** 32n);
      assert.equal(
        codeOf(() => segment.getUint8(HIGH + 4096)),
        'ERR_OFFHEAP_OUT_OF_BOUNDS',
      );
      arena.close();
      assert.equal(lib.memoryUsage().liveBytes, 0);
    }),
  );
});
