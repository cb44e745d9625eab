import { getEventListeners } from 'node:events';
import { expect, test } from 'vitest';
import { onAbort } from '../dist/abort.js';
import { inChild } from './support/child.mjs';

test('callers share one listener, which goes with the last of them', () => {
  const { signal } = new AbortController();
  const leave = Array.from({ length: 50 }, () => onAbort(signal, () => {}));
  for (const unsubscribe of leave) {
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    unsubscribe();
    unsubscribe();
  }
  expect(getEventListeners(signal, 'abort')).toHaveLength(0);
});

test('an abort calls those who are still there, once each and in order', () => {
  const controller = new AbortController();
  const calls = [];
  const add = (name, action) =>
    onAbort(controller.signal, () => {
      calls.push(name);
      action?.();
    });
  add('left early')();
  add('first', () => leave());
  const leave = add('removed by the first');
  add('last', () => add('too late'));
  controller.abort();
  expect(calls).toEqual(['first', 'last']);
  expect(getEventListeners(controller.signal, 'abort')).toHaveLength(0);
});

test('a listener that throws does not stop the others', async () => {
  const seen = await inChild(async () => {
    const { onAbort } = require('./dist/abort.js');
    const controller = new AbortController();
    const seen = [];
    process.once('uncaughtException', (error) => seen.push(error.message));
    onAbort(controller.signal, () => {
      throw new Error('thrown');
    });
    onAbort(controller.signal, () => seen.push('called'));
    controller.abort();
    await new Promise(setImmediate);
    return seen;
  });
  expect(seen).toEqual(['called', 'thrown']);
});
