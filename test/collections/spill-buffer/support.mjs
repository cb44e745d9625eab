import { randomBytes } from 'node:crypto';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { buffer } from 'node:stream/consumers';
import { onTestFinished, vi } from 'vitest';

export const MIB = 2 ** 20;
export const data = randomBytes(3 * MIB + 17);

export function* chunksOf(bytes, chunkSize = 50_000) {
  for (let at = 0; at < bytes.length; at += chunkSize) yield bytes.subarray(at, at + chunkSize);
}

/** Yields `bytes`, and then never ends. */
export async function* stallingAfter(bytes) {
  yield* chunksOf(bytes);
  await new Promise(() => {});
}

export const holds = async (body, bytes) => (await buffer(body.toReadable())).equals(bytes);

export const until = (isDone) => vi.waitUntil(isDone, { timeout: 60_000, interval: 5 });

/** The messages of one of the package's channels, until the running test ends. */
export function messagesOf(name) {
  const messages = [];
  const collect = (message) => messages.push(message);
  subscribe(`offheap-arena:${name}`, collect);
  onTestFinished(() => void unsubscribe(`offheap-arena:${name}`, collect));
  return messages;
}
