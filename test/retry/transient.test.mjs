import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { isTransientError, retry, RetryPolicy } from 'offheap-arena/retry';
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
