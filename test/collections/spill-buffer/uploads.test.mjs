import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import compression from 'compression';
import express from 'express';
import fastify from 'fastify';
import { MemoryManager } from 'offheap-arena';
import { SpillBuffer } from 'offheap-arena/collections';
import { expect, onTestFinished, test } from 'vitest';
import { deafClient, HOST, listen, outcomeOf, STALLING_SIZE } from '../../memory/io/support.mjs';
import { chunksOf, data, MIB, until } from './support.mjs';

const CHUNKED = 'POST / HTTP/1.1\r\nHost: here\r\nTransfer-Encoding: chunked\r\n\r\n';

function echoing(options) {
  return async (request, response) => {
    try {
      const body = await SpillBuffer.from(request, options);
      await body.writeTo(response).finally(() => body.close());
    } catch (error) {
      response.statusCode = error.code === 'ERR_OFFHEAP_LIMIT' ? 413 : 500;
    }
    response.end();
  };
}

const SERVERS = {
  'node:http': (options) => http.createServer(echoing(options)),
  'Express with compression': (options) =>
    http.createServer(express().use(compression({ filter: () => true }), echoing(options))),
  async Fastify(options) {
    const app = fastify();
    app.addContentTypeParser('*', (_, payload) => SpillBuffer.from(payload, options));
    app.setErrorHandler((error, _, reply) => {
      // Fastify would close the connection, and a client that is still sending might see only that.
      reply.removeHeader('connection');
      reply.code(error.code === 'ERR_OFFHEAP_LIMIT' ? 413 : 500).send();
    });
    app.post('/', ({ body }, reply) => {
      reply.send(body.toReadable());
      void body.close();
    });
    return (await app.ready()).server;
  },
};

test.each(Object.keys(SERVERS))('%s echoes a chunked body, or answers 413', async (name) => {
  const memory = new MemoryManager({ byteSize: MIB });
  const port = await listen(await SERVERS[name]({ memory, byteLimit: 2 * MIB }));
  const headers = { 'content-type': 'application/octet-stream' };
  const post = (body) =>
    fetch(`http://${HOST}:${port}`, { method: 'POST', headers, body, duplex: 'half' });
  const fitting = data.subarray(0, 2 * MIB);
  const echo = await post(Readable.from(chunksOf(fitting)));
  expect((await buffer(echo.body)).equals(fitting)).toBe(true);
  expect((await post(Readable.from(chunksOf(data)))).status).toBe(413);
  await until(() => memory.availableBytes === MIB);
});

test('a client that sends everything before it reads gets 413, and keeps its connection', async () => {
  const client = connect(await listen(http.createServer(echoing({ byteLimit: MIB }))), HOST);
  client.pause().write(`${CHUNKED}${STALLING_SIZE.toString(16)}\r\n`);
  await new Promise((resolve) => client.write(Buffer.alloc(STALLING_SIZE), resolve));
  client.write('\r\n0\r\n\r\nGET / HTTP/1.1\r\nHost: here\r\nConnection: close\r\n\r\n');
  expect(String(await buffer(client)).match(/HTTP\/1.1 \d+/g)).toEqual([
    'HTTP/1.1 413',
    'HTTP/1.1 200',
  ]);
});

test('a declared length over the limit is refused before any byte comes', async () => {
  const port = await listen(http.createServer(echoing({ byteLimit: 9 })));
  const client = deafClient(port, 'PUT / HTTP/1.1\r\nHost: here\r\nContent-Length: 10\r\n\r\n');
  expect(String(await once(client.resume(), 'data'))).toMatch(/^HTTP\/1.1 413/);
});

test.each([false, true])('a client that leaves fails it (answered first: %s)', async (answers) => {
  const memory = new MemoryManager({ byteSize: MIB });
  let outcome;
  const server = http.createServer((request, response) => {
    outcome = outcomeOf(SpillBuffer.from(request, { memory }));
    if (answers) response.end();
  });
  const client = deafClient(await listen(server), `${CHUNKED}5\r\nhello\r\n`);
  await until(() => memory.availableBytes < MIB);
  client.destroy();
  expect(await outcome).toMatch(/ECONNRESET|CLOSED/);
  memory.assertEmpty();
});

async function openSession(server) {
  const session = http2.connect(`http://${HOST}:${await listen(server)}`);
  onTestFinished(() => session.destroy());
  return (options) => session.request({ ':method': 'POST' }, options).on('error', () => {});
}

test('HTTP/2 echoes a body, or answers 413', async () => {
  const post = await openSession(http2.createServer(echoing({ memory: 0, byteLimit: MIB })));
  const fitting = data.subarray(0, MIB);
  const echo = post();
  const [answer] = await Promise.all([buffer(echo), pipeline(chunksOf(fitting), echo)]);
  expect(answer.equals(fitting)).toBe(true);
  const [headers] = await once(post().end(data), 'response');
  expect(headers[':status']).toBe(413);
});

test.each(['request', 'stream'])(
  'an HTTP/2 %s that is reset is not taken as whole',
  async (name) => {
    const memory = new MemoryManager({ byteSize: MIB });
    let outcome;
    const server = http2.createServer().on(name, (request) => {
      outcome = outcomeOf(SpillBuffer.from(request, { memory }));
    });
    const post = await openSession(server);
    for (const error of [undefined, new Error('gone')]) {
      const upload = post();
      upload.write('half');
      await until(() => memory.availableBytes < MIB);
      upload.destroy(error);
      expect(await outcome).not.toBe('written');
      memory.assertEmpty();
    }
  },
);
