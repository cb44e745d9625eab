import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import compression from 'compression';
import express from 'express';
import fastify from 'fastify';
import { Arena } from 'offheap-arena';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  collectWarnings,
  deafClient,
  event,
  HOST,
  lend,
  listen,
  outcomeOf,
  STALLING_SIZE,
  tlsClientOptions,
  tlsServerOptions,
} from './support.mjs';

const data = randomBytes(1_300_000);
const noise = Buffer.alloc(STALLING_SIZE, data);
const get = (path = '/', encoding = 'gzip') =>
  `GET ${path} HTTP/1.1\r\nHost: here\r\nAccept-Encoding: ${encoding}\r\n\r\n`;
const until = (isDone) => vi.waitUntil(isDone, { timeout: 60_000, interval: 5 });

async function readSlowly(stream) {
  const chunks = [];
  for await (const chunk of stream) if (chunks.push(chunk) < 10) await sleep(2);
  return Buffer.concat(chunks);
}

function overHttp1(makeServer, encoding = 'identity') {
  return async (handle) => {
    const port = await listen(await makeServer(handle));
    return {
      async download() {
        const headers = { 'accept-encoding': encoding };
        const response = await fetch(`http://${HOST}:${port}`, { headers });
        expect(response.headers.get('content-encoding') ?? 'identity').toBe(encoding);
        return readSlowly(response.body);
      },
      stall() {
        const client = deafClient(port, get('/', encoding));
        return () => client.resetAndDestroy();
      },
    };
  };
}

const withExpress =
  (...middleware) =>
  (handle) => {
    const app = express().use(compression({ level: 1 }), ...middleware);
    return http.createServer(app.get('/', (_, response) => handle(response.type('text'))));
  };

const wrapWrite = (wrap) => (_request, response, next) => {
  response.write = wrap(response.write.bind(response));
  next();
};

async function withFastify(handle) {
  const app = fastify().get('/', (_, reply) => handle(reply.hijack().raw));
  return (await app.ready()).server;
}

function overHttp2(attach, leave, isSecure = false) {
  return async (handle) => {
    const server = isSecure ? http2.createSecureServer(tlsServerOptions) : http2.createServer();
    attach(server, handle);
    const url = `${isSecure ? 'https' : 'http'}://${HOST}:${await listen(server)}`;
    const session = http2.connect(url, tlsClientOptions).on('error', () => {});
    onTestFinished(() => session.destroy());
    return {
      download: () => readSlowly(session.request()),
      stall() {
        const stream = session.request().on('error', () => {});
        return () => leave(stream, session);
      },
    };
  };
}
const compat = (server, handle) => server.on('request', (_, response) => handle(response));
const core = (server, handle) =>
  server.on('stream', (stream) => {
    stream.on('error', () => {}).respond();
    handle(stream);
  });
const cancel = (stream) => stream.close(http2.constants.NGHTTP2_CANCEL);

function overSockets(module) {
  return async (handle) => {
    const onSocket = (socket) => handle(socket.on('error', () => {}));
    const port = await listen(module.createServer(tlsServerOptions, onSocket));
    const connect = () => module.connect({ ...tlsClientOptions, host: HOST, port });
    return {
      download: () => readSlowly(connect()),
      stall() {
        const client = connect().on('error', () => {});
        return () => client.destroy();
      },
    };
  };
}

describe.each([
  ['TCP', overSockets(net)],
  ['TLS', overSockets(tls)],
  ['HTTP', overHttp1((handle) => http.createServer((_, response) => handle(response)))],
  ['Express with gzip', overHttp1(withExpress(), 'gzip')],
  ['Express with compression that is not used', overHttp1(withExpress())],
  [
    'Express with a wrapper around gzip that passes the callback on',
    overHttp1(withExpress(wrapWrite((write) => (a, b, c) => write(a, b, c))), 'gzip'),
  ],
  ['Fastify', overHttp1(withFastify)],
  ['an HTTP/2 response', overHttp2(compat, cancel)],
  ['an HTTP/2 response that is closed with no error', overHttp2(compat, (it) => it.close())],
  ['an HTTP/2 stream that is closed with no error', overHttp2(core, (it) => it.close())],
  ['an HTTP/2 stream', overHttp2(core, cancel)],
  ['HTTP/2 over TLS', overHttp2(compat, (_, session) => session.destroy(), true)],
])('over %s', (_, serve) => {
  test('a slow client gets every byte, from writeTo and from toReadable', async () => {
    const warnings = collectWarnings();
    let lent;
    const { download } = await serve((target) => {
      lent = lend(data, async (segment) => {
        const slices = Array.from({ length: 20 }, (_, i) => segment.asSlice(20_000 * i, 20_000));
        const [middle, end] = [segment.asSlice(400_000, 600_000), segment.asSlice(1_000_000)];
        const readable = end.toReadable();
        await Promise.all([...slices, middle].map((slice) => slice.writeTo(target)));
        await pipeline(readable, target);
      });
      lent.result.catch(() => {});
    });
    expect((await download()).equals(data)).toBe(true);
    expect([lent.isPinned(), warnings]).toEqual([false, []]);
  });

  test('writeTo rejects and unpins when the client leaves, and at once afterwards', async () => {
    let lent, target;
    const { stall } = await serve((it) => {
      lent = lend(noise, (segment) => outcomeOf(segment.writeTo((target = it))));
    });
    const leave = stall();
    await until(() => lent);
    expect(lent.isPinned()).toBe(true);
    leave();
    expect(await lent.result).not.toBe('written');
    expect(lent.isPinned()).toBe(false);
    expect(await outcomeOf(Arena.ofAuto().allocate(1).writeTo(target))).not.toBe('written');
  });

  test('a piped toReadable is destroyed and unpins when the client leaves', async () => {
    let lent;
    const { stall } = await serve((target) => {
      lent = lend(noise, (segment) => segment.toReadable());
      lent.result.pipe(target);
    });
    const leave = stall();
    await until(() => lent);
    leave();
    await until(() => lent.result.destroyed);
    expect([lent.result.readableEnded, lent.isPinned()]).toEqual([false, false]);
  });
});

test('Fastify sends a toReadable whose arena has closed, also for HEAD', async () => {
  let lent;
  const app = fastify().get('/', () => (lent = lend(data, (it) => it.toReadable())).result);
  const url = `http://${HOST}:${await listen((await app.ready()).server)}`;
  expect((await buffer((await fetch(url)).body)).equals(data)).toBe(true);
  await fetch(url, { method: 'HEAD' });
  await until(() => !lent.isPinned());
});

test('a wrapper that returns nothing and drops the callback still gets every byte', async () => {
  const forgetful = wrapWrite((write) => (chunk) => void write(chunk));
  for (const encoding of ['gzip', 'identity']) {
    const serve = overHttp1(withExpress(forgetful), encoding);
    const { download } = await serve(async (response) => {
      await lend(data, (segment) => segment.writeTo(response)).result;
      response.end();
    });
    expect((await download()).equals(data)).toBe(true);
  }
});

describe('pipelined requests', () => {
  test('get their answers in order', async () => {
    const server = http.createServer(async (request, response) => {
      const part = data.subarray(Number(request.url.slice(1))).subarray(0, 300_000);
      response.setHeader('content-length', part.length).setHeader('x-end', 'x');
      await lend(part, (segment) => segment.writeTo(response)).result;
      response.end();
    });
    const last = 'GET /2 HTTP/1.1\r\nHost: here\r\nConnection: close\r\n\r\n';
    const all = await buffer(deafClient(await listen(server), get('/0') + get('/1') + last));
    let end = 0;
    for (const offset of [0, 1, 2]) {
      const start = all.indexOf('\r\n\r\n', end) + 4;
      end = start + 300_000;
      expect(all.subarray(start, end).equals(data.subarray(offset, offset + 300_000))).toBe(true);
    }
  });

  test('all unpin when their client leaves, with no listener warning', async () => {
    const warnings = collectWarnings();
    const lent = [];
    const server = http.createServer((_, response) => {
      const send = (segment) =>
        lent.length % 2
          ? segment.toReadable().pipe(response)
          : outcomeOf(segment.writeTo(response));
      lent.push(lend(lent.length === 0 ? STALLING_SIZE : 2 ** 20, send));
    });
    const client = deafClient(await listen(server), get().repeat(30));
    await until(() => lent.length === 30);
    client.destroy();
    await until(() => lent.every((it) => !it.isPinned()));
    expect(await Promise.all(lent.map((it) => it.result))).not.toContain('written');
    expect(warnings).toEqual([]);
  });
});

test('a socket that is destroyed under a write rejects with its error', async () => {
  const socket = net.connect(await listen(net.createServer({ pauseOnConnect: true })), HOST);
  await once(socket, 'connect');
  const { result } = lend(STALLING_SIZE, (segment) => outcomeOf(segment.writeTo(socket)));
  socket.destroy(new Error('timed out'));
  expect(await result).toBe('timed out');
});

test('an outgoing request delivers, and rejects if the server hangs up', async () => {
  const server = http.createServer((request, response) =>
    request.url === '/echo' ? request.pipe(response) : request.socket.destroy(),
  );
  const port = await listen(server);
  const post = (path) => http.request({ host: HOST, port, path, method: 'POST', agent: false });
  const echo = post('/echo');
  const answer = event(echo, 'response').then(buffer);
  await lend(data, (segment) => segment.writeTo(echo)).result;
  echo.end();
  expect((await answer).equals(data)).toBe(true);
  const { result } = lend(STALLING_SIZE, (segment) => outcomeOf(segment.writeTo(post('/'))));
  expect(await result).toMatch(/ECONNRESET|EPIPE|CLOSED/);
});

test('TLS is given a little at a time', async () => {
  const server = tls.createServer(tlsServerOptions, (socket) => socket.on('error', () => {}));
  const socket = tls.connect({ ...tlsClientOptions, host: HOST, port: await listen(server) });
  await once(socket, 'secureConnect');
  const { result } = lend(STALLING_SIZE, (segment) => outcomeOf(segment.writeTo(socket)));
  expect(socket.writableLength).toBe(2 ** 18);
  socket.destroy();
  expect(await result).not.toBe('written');
});
