// What a function gets when a test runs it in a child process or a worker.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const { Worker, parentPort } = require('node:worker_threads');

const tools = {
  assert,
  once,
  sleep,
  parentPort,
  require,

  get lib() {
    return require('offheap-arena');
  },

  /** Starts `body(tools, data)` in a worker. What it returns, if anything, is posted back. */
  startWorker(body, data, options) {
    const source = `
      const { workerData, parentPort } = require('node:worker_threads');
      Promise.resolve((${body})(require(${JSON.stringify(__filename)}), workerData))
        .then((value) => value === undefined || parentPort.postMessage(value));`;
    return new Worker(source, { eval: true, workerData: data, ...options });
  },

  /** Runs `body(tools, data)` in a worker to its end, and resolves to its last message. */
  async inWorker(body, data) {
    const worker = tools.startWorker(body, data);
    let last;
    worker.on('message', (message) => (last = message));
    await once(worker, 'exit');
    return last;
  },

  /** Collects garbage and lets finalizers run until `isDone()`; throws if that never comes. */
  async collectUntil(isDone) {
    for (let round = 0; round < 200; round++) {
      await sleep(2);
      globalThis.gc();
      await sleep(2);
      if (isDone()) return;
    }
    throw new Error(`never became true: ${isDone}`);
  },

  /** The `code` of the error that `action` throws, or undefined. */
  codeOf(action) {
    try {
      action();
      return undefined;
    } catch (error) {
      return error.code ?? String(error);
    }
  },

  async main(body, data) {
    const value = await body(tools, data);
    console.log(`result:${JSON.stringify({ value })}`);
  },
};

module.exports = tools;
