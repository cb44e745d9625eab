// The load for upload-server.mjs, which starts it. Most clients check every answer. Some send too
// much, and some leave halfway through their upload or their answer.
import { createHash, randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const CLIENTS = 32;
const [port, seconds] = process.argv.slice(2).map(Number);
if (!(port > 0 && seconds > 0)) throw new Error('Run: node examples/upload-server.mjs [SECONDS]');
const endsAt = Date.now() + 1000 * seconds;
const agent = new Agent({ keepAlive: true });
const noise = randomBytes(5 * 2 ** 20);

/**
 * Sends the first half of `body`, with no length declared, and pauses.
 * @param {Buffer} body
 */
async function start(body) {
  const upload = request({ host: '127.0.0.1', port, method: 'POST', agent });
  const answer = once(upload, 'response').then(([response]) => response);
  answer.catch(() => {});
  upload.write(body.subarray(0, body.length >> 1));
  await sleep(100);
  const finish = () => {
    upload.end(body.subarray(body.length >> 1));
    return answer;
  };
  return { upload, finish };
}

/** @param {Buffer} body */
async function echo(body) {
  const response = await (await start(body)).finish();
  const sha256 = createHash('sha256').update(body).digest('hex');
  if (response.headers['x-sha256'] !== sha256 || !body.equals(await buffer(response))) {
    throw new Error(`Wrong answer, with status ${response.statusCode}`);
  }
}

async function sendTooMuch() {
  const response = await (await start(noise)).finish();
  if (response.resume().statusCode !== 413) throw new Error(`Got ${response.statusCode}, not 413`);
}

/** @param {Buffer} body */
async function leave(body) {
  const { upload, finish } = await start(body);
  if (randomInt(2) === 0) await finish();
  upload.destroy();
}

/** @param {number} index */
async function runClient(index) {
  while (Date.now() < endsAt) {
    const body = noise.subarray(index, index + randomInt(2 ** (10 + (index % 13))));
    if (index % 16 === 0) await sendTooMuch();
    else await (index % 8 === 4 ? leave(body) : echo(body));
  }
}

await Promise.all(Array.from({ length: CLIENTS }, (_, index) => runClient(index)));
agent.destroy();
