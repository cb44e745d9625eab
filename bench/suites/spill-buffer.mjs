// Chunked uploads into a SpillBuffer under a 64 MiB budget, against collecting the chunks and
// Buffer.concat. Each server is a process of its own, and the clients are bare sockets, so that the
// server is what limits the rate.
import { strictEqual } from 'node:assert';
import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { crc32 } from 'node:zlib';
import { race, report, round } from '../harness.mjs';

const MIB = 2 ** 20;
const PEER = 'Buffer.concat';
const HEAD = 'POST / HTTP/1.1\r\nHost: here\r\nTransfer-Encoding: chunked\r\n\r\n';

const payload = randomBytes(256 * 1024);
const chunk = Buffer.concat([Buffer.from('40000\r\n'), payload, Buffer.from('\r\n')]);

/** @param {string} name */
async function startServer(name) {
  const child = fork(new URL('../support/upload-server.mjs', import.meta.url), [name]);
  const [port] = await once(child, 'message');
  /** Ends the server, and resolves to its peak RSS in MiB. */
  const stop = async () => {
    child.send('peak');
    const [peakBytes] = await once(child, 'message');
    child.disconnect();
    await once(child, 'exit');
    return peakBytes / MIB;
  };
  return { port, stop };
}

/**
 * Has each of `clients` send `requests` bodies of `chunks` chunks, and checks every answer.
 * @param {number} port
 * @param {{ clients: number, requests: number, chunks: number }} load
 */
async function upload(port, { clients, requests, chunks }) {
  let crc = 0;
  for (let i = 0; i < chunks; i++) crc = crc32(payload, crc);
  const runClient = async () => {
    const socket = connect(port, '127.0.0.1').setNoDelay();
    for (let request = 0; request < requests; request++) {
      socket.cork();
      socket.write(HEAD);
      for (let i = 0; i < chunks; i++) socket.write(chunk);
      socket.write('0\r\n\r\n');
      socket.uncork();
      let answer = '';
      while (!answer.endsWith('>')) answer += await once(socket, 'data');
      strictEqual(answer.slice(answer.indexOf('<')), `<${chunks * payload.length} ${crc}>`);
    }
    socket.destroy();
  };
  await Promise.all(Array.from({ length: clients }, runClient));
  return crc;
}

{
  const load = { clients: 16, requests: 100, chunks: 1 };
  const [ours, peer] = [await startServer('ours'), await startServer(PEER)];
  const times = await race({
    ours: () => upload(ours.port, load),
    [PEER]: () => upload(peer.port, load),
  });
  await Promise.all([ours.stop(), peer.stop()]);
  /** @param {number} ms */
  const rate = (ms) => round((1000 * load.clients * load.requests) / ms);
  report({
    work: 'Chunked uploads of 256 KiB, 16 at a time',
    value: times[PEER] / times.ours,
    unit: `x the requests a second of ${PEER}`,
    atLeast: 0.9,
    detail: `ours ${rate(times.ours)} a second, ${PEER} ${rate(times[PEER])}`,
  });
}

{
  /** @param {string} name */
  const measure = async (name) => {
    const server = await startServer(name);
    const start = performance.now();
    await upload(server.port, { clients: 50, requests: 1, chunks: (40 * MIB) / payload.length });
    const seconds = (performance.now() - start) / 1000;
    const peakMib = await server.stop();
    return { peakMib, text: `${name} ${round(peakMib)} MiB in ${round(seconds)} s` };
  };
  const [ours, peer] = [await measure('ours'), await measure(PEER)];
  report({
    work: 'Peak RSS for 50 chunked uploads of 40 MiB at once, under a 64 MiB budget',
    value: ours.peakMib / peer.peakMib,
    unit: `x that of ${PEER}`,
    atMost: 0.2,
    detail: `${ours.text}, ${peer.text}`,
  });
}
