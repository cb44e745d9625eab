// The load for pool-server.mjs, which starts it: slow clients that check every answer.
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const CLIENTS = 64;
const [port, seconds] = process.argv.slice(2).map(Number);
if (!(port > 0 && seconds > 0)) throw new Error('Run: node examples/pool-server.mjs [SECONDS]');
const endsAt = Date.now() + 1000 * seconds;
const agent = new Agent({ keepAlive: true });

/** @param {number} index */
async function runClient(index) {
  const text = `client ${index} `.repeat(300 * (index + 1));
  const [body, expected] = [Buffer.from(text), Buffer.from(text.toUpperCase())];
  const headers = { 'content-length': body.length };
  while (Date.now() < endsAt) {
    const outgoing = request({ host: '127.0.0.1', port, method: 'POST', headers, agent });
    outgoing.write(body.subarray(0, 1000));
    await sleep(50);
    const [response] = await once(outgoing.end(body.subarray(1000)), 'response');
    if (!expected.equals(await buffer(response))) throw new Error(`Client ${index}: wrong answer`);
  }
}

await Promise.all(Array.from({ length: CLIENTS }, (_, index) => runClient(index)));
agent.destroy();
