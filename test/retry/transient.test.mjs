import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { createServer as createHttp2Server } from 'node:http2';
import { connect, createServer as createTcpServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { isTransientError, retry, RetryPolicy } from 'offheap-arena/retry';
import { Client } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { limit } from '../../dist/errors.js';

const coded = (code, cause) => Object.assign(new Error(code, { cause }), { code });
const errorOf = (promise) => promise.then(expect.unreachable, (error) => error);

test('a busy resource, a broken connection and a full budget are transient', () => {
  const errors = ['EAGAIN', 'EMFILE', 'ECONNRESET', 'EAI_AGAIN'].map((code) => coded(code));
  expect([...errors, limit('full')].filter((it) => !isTransientError(it))).toEqual([]);
});

test('what waiting cannot mend is not', async () => {
  const codes = ['EACCES', 'ENOSPC', 'ENOTFOUND', 'ERR_OFFHEAP_CLOSED'].map((code) => coded(code));
  const missing = await errorOf(readFile(new URL('missing', import.meta.url)));
  const others = [missing, new TypeError('EAGAIN'), 'EAGAIN', null, undefined, 11];
  expect([...codes, ...others].filter(isTransientError)).toEqual([]);
});

test('a timeout is transient, and an abort is not', async () => {
  const endedBy = (signal) => errorOf(sleep(60_000, null, { signal }));
  expect(isTransientError(await endedBy(AbortSignal.timeout(1)))).toBe(true);
  expect(isTransientError(await endedBy(AbortSignal.abort()))).toBe(false);
});

test('causes and aggregates are searched, even in a cycle', () => {
  expect(isTransientError(coded('ERR_OFFHEAP_SPILL', coded('EMFILE')))).toBe(true);
  expect(isTransientError(coded('ERR_OFFHEAP_SPILL', coded('ENOSPC')))).toBe(false);
  expect(isTransientError(new AggregateError([coded('EACCES'), coded('ETIMEDOUT')]))).toBe(true);
  const cycle = coded('EACCES');
  cycle.cause = coded('EPERM', cycle);
  expect(isTransientError(cycle)).toBe(false);
});

test('fetch is retried when a server drops the connection', async () => {
  let requests = 0;
  const server = createServer((request, response) => {
    if (++requests < 3) request.socket.destroy();
    else response.setHeader('connection', 'close').end('served');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  const policy = RetryPolicy.immediate({ maxAttempts: 3 }).filterEach(isTransientError);
  const url = `http://127.0.0.1:${server.address().port}`;
  expect(await (await retry(() => fetch(url), { policy })).text()).toBe('served');
});

async function portOf(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  return server.address().port;
}

/** The errors that undici's request and the built-in fetch get for a response of these bytes. */
async function errorsFor(response, outcomeOfFetch = errorOf) {
  const server = createTcpServer((socket) => {
    socket.on('error', () => {}).once('data', () => socket.end(response));
  });
  const url = `http://127.0.0.1:${await portOf(server)}`;
  const client = new Client(url);
  onTestFinished(() => client.destroy());
  return Promise.all([
    errorOf(client.request({ path: '/', method: 'GET' }).then((it) => it.body.text())),
    outcomeOfFetch(fetch(url).then((it) => it.text())),
  ]);
}

test.each([
  'content-le',
  'content-length: 100\r\n\r\npart',
  'connection: close\r\ncontent-length: 100\r\n\r\npart',
  'transfer-encoding: chunked\r\n\r\n10\r\npart',
])('a download that ends after %j is transient', async (rest) => {
  expect((await errorsFor(`HTTP/1.1 200 OK\r\n${rest}`)).map(isTransientError)).toEqual([
    true,
    true,
  ]);
});

// The fetch of some Node versions takes this for a whole body, and throws nothing.
test('so is one that ends inside a chunk, on a connection that was to close', async () => {
  const head = 'HTTP/1.1 200 OK\r\nconnection: close\r\ntransfer-encoding: chunked\r\n\r\n';
  const [error, fetched] = await errorsFor(`${head}10\r\npart`, (it) => it.catch((error) => error));
  expect(isTransientError(error)).toBe(true);
  expect(fetched).toSatisfy((it) => it === 'part' || isTransientError(it));
});

test('an answer that is not HTTP is not', async () => {
  expect((await errorsFor('SSH-2.0\r\n\r\n')).map(isTransientError)).toEqual([false, false]);
});

/** The error of an HTTP/2 download whose server calls `stop` after a part of the body. */
async function http2ErrorFor(stop) {
  const server = createHttp2Server().on('stream', (stream) => {
    stream.on('error', () => {}).respond({ ':status': 200, 'content-length': 100 });
    stream.write('part', () => stop(stream));
  });
  const port = await portOf(server);
  const client = new Client('https://127.0.0.1', {
    allowH2: true,
    connect(_, done) {
      const socket = connect(port, '127.0.0.1', () => done(null, socket));
      socket.alpnProtocol = 'h2';
    },
  });
  onTestFinished(() => client.destroy());
  const download = client.request({ path: '/', method: 'GET' }).then((it) => it.body.text());
  return errorOf(download);
}

test.each([
  ['NO_ERROR', undefined],
  ['INTERNAL_ERROR', new Error('failed')],
])('an HTTP/2 download that is reset with %s is transient', async (_, reason) => {
  expect(isTransientError(await http2ErrorFor((stream) => stream.destroy(reason)))).toBe(true);
});

// On some builds of Node 24 such a download never settles.
test.skipIf(process.version.startsWith('v24.')).each([0, 2])(
  'an HTTP/2 download that is closed early with code %i is transient',
  async (code) => {
    expect(isTransientError(await http2ErrorFor((stream) => stream.close(code)))).toBe(true);
  },
);

test.each([
  ['ERR_HTTP2_STREAM_ERROR', 'Stream closed with error code NGHTTP2_PROTOCOL_ERROR', true],
  ['ERR_HTTP2_ERROR', 'Protocol error', true],
  ['ERR_HTTP2_ERROR', 'Invalid argument', false],
])('an HTTP/2 body that is too short is told from misuse: %s, %s', (code, message, expected) => {
  expect(isTransientError(Object.assign(new Error(message), { code }))).toBe(expected);
});
