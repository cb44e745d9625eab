// A server for bench/suites/spill-buffer.mjs. It holds each whole body, and then answers with its
// length and CRC-32. It sends its port to its parent, and its peak RSS whenever it is asked.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { crc32 } from 'node:zlib';
import { lib, load } from '../harness.mjs';

/** @type {typeof import('offheap-arena/collections')} */
const { SpillBuffer } = load('offheap-arena/collections');
const memory = new lib.MemoryManager({ byteSize: 64 * 2 ** 20 });

/** @type {Record<string, (request: import('node:http').IncomingMessage) => Promise<string>>} */
const receivers = {
  async ours(request) {
    const body = await SpillBuffer.from(request, { memory });
    let crc = 0;
    for await (const chunk of body.toReadable()) crc = crc32(chunk, crc);
    await body.close();
    return `${body.byteSize} ${crc}`;
  },
  async 'Buffer.concat'(request) {
    /** @type {Buffer[]} */
    const chunks = [];
    request.on('data', (chunk) => chunks.push(chunk));
    await once(request, 'end');
    const body = Buffer.concat(chunks);
    return `${body.length} ${crc32(body)}`;
  },
};

const receive = receivers[process.argv[2]];
const server = createServer({ keepAliveTimeout: 0 }, async (request, response) => {
  response.end(`<${await receive(request)}>`);
});
await once(server.listen(0, '127.0.0.1'), 'listening');
process.on('message', () => process.send?.(1024 * process.resourceUsage().maxRSS));
process.on('disconnect', () => process.exit());
process.send?.(/** @type {import('node:net').AddressInfo} */ (server.address()).port);
