import { promisify } from 'node:util';
import { gunzipSync, gzip } from 'node:zlib';
import fc from 'fast-check';
import { Arena } from 'offheap-arena';
import { describe, expect, test } from 'vitest';
import { runChild } from '../../support/child.mjs';
import { tempFolder } from '../../support/machine.mjs';

describe('withPin', () => {
  test('keeps the bytes through a close, until the result settles', async () => {
    const arena = Arena.ofConfined();
    const segment = arena.allocate(2 ** 22).fill(7);
    const packing = segment.withPin((buffer) => promisify(gzip)(buffer));
    arena.close();
    expect(arena.stats().byteSize).toBeGreaterThan(0);
    expect(gunzipSync(await packing).equals(Buffer.alloc(2 ** 22, 7))).toBe(true);
    expect(arena.stats().byteSize).toBe(0);
  });

  test('is synchronous if the function is, and releases however that ends', async () => {
    const arena = Arena.ofConfined();
    const segment = arena.allocate(8).fill(3);
    const seen = [];
    const fail = (buffer) => {
      seen.push(buffer);
      throw new Error('mine');
    };
    expect(segment.withPin((buffer) => seen.push(buffer) && buffer[7])).toBe(3);
    expect(() => segment.withPin(fail)).toThrow('mine');
    await expect(segment.withPin(async (buffer) => fail(buffer))).rejects.toThrow('mine');
    expect(await segment.withPin(() => ({ then: (resolve) => resolve(5) }))).toBe(5);
    expect(() => segment.withPin()).toThrowCode('INVALID_ARGUMENT');
    expect(() => segment.asReadOnly().withPin(fail)).toThrowCode('READ_ONLY');
    arena.close();
    expect([seen.map((it) => it.length), arena.stats().byteSize]).toEqual([[0, 0, 0], 0]);
    expect(() => segment.withPin(fail)).toThrowCode('CLOSED');
  });
});

describe('text', () => {
  test("is Buffer's, with no NUL and nothing around it touched", () => {
    const property = (text, encoding, offset) => {
      const bytes = Buffer.from(text, encoding);
      const expected = Buffer.alloc(offset + bytes.length + 2, 255);
      const segment = Arena.ofAuto().allocate(expected.length).fill(255);
      bytes.copy(expected, offset);
      expect(segment.setText(offset, text, encoding)).toBe(bytes.length);
      expect(segment.equals(expected)).toBe(true);
      expect(segment.asReadOnly().getText(offset, bytes.length, encoding)).toBe(text);
    };
    const encoding = fc.constantFrom('utf8', 'utf16le');
    fc.assert(fc.property(fc.string({ unit: 'binary' }), encoding, fc.nat(9), property));
  });

  test('is written whole or not at all', () => {
    const segment = Arena.ofAuto().allocate(4);
    expect(() => segment.setText(1, 'abcd')).toThrowCode('OUT_OF_BOUNDS');
    expect(() => segment.setText(0, 'a€', 'latin1')).toThrowCode('INVALID_ARGUMENT');
    expect(() => segment.setText(0, '\ud800')).toThrowCode('INVALID_ARGUMENT');
    expect(() => segment.getText(1, 4)).toThrowCode('OUT_OF_BOUNDS');
    expect(() => segment.getText(0, 3, 'utf16le')).toThrowCode('INVALID_ARGUMENT');
    expect(segment.getText()).toBe('\0\0\0\0');
  });
});

test('NODE_DEBUG warns of each view that is closed during its I/O, and of no other', async () => {
  const misuse = async ({ lib, require, once }, folder) => {
    const [fs, http, zlib] = ['fs', 'http', 'zlib'].map((name) => require(`node:${name}`));
    const closeAfter = (use) => {
      const arena = lib.Arena.ofConfined();
      const result = use(arena.allocate(2 ** 23).asBuffer());
      return result instanceof Promise ? result.then(() => arena.close()) : arena.close();
    };
    const fd = fs.openSync(`${folder}/file`, 'w');
    await closeAfter((view) => new Promise((done) => fs.write(fd, view, done)));
    await closeAfter((view) => new Promise((done) => zlib.gzip(view, done)));
    closeAfter(function toFile(view) {
      fs.write(fd, view, () => {});
    });
    closeAfter(function toQueue(view) {
      fs.createWriteStream(`${folder}/queued`).end(view);
    });
    const server = http.createServer((request, response) =>
      closeAfter(function toClient(view) {
        response.end(view);
      }),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    await once(http.get(`http://127.0.0.1:${server.address().port}`), 'response');
    process.exit();
  };
  const env = { NODE_DEBUG: 'offheap-arena' };
  const { stderr } = await runChild(misuse, { data: tempFolder(), env });
  const sites = [...stderr.matchAll(/OFFHEAP_VIEW_IN_USE.*\nat (\w+)/g)].map(([, site]) => site);
  expect(sites).toEqual(['toFile', 'toQueue', 'toClient']);
});
