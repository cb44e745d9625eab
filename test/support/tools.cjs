// What a function gets when a test runs it in a child process or a worker.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { existsSync, openSync, readSync, readdirSync, readlinkSync, writeSync } = require('node:fs');
const { constants } = require('node:os');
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

  /**
   * For a child of `inFaultyChild`: runs `attempt` with the addon's first allocation failing, then
   * its second, and so on until one run needs no more. After each, calls `check` with what was
   * thrown, if anything. Resolves to how many allocations were failed.
   */
  async failEachAllocation(attempt, check) {
    const fd = openSync(process.env.FAULT_FILE, 'r+');
    const countdown = new Int32Array(1);
    const arm = (count) => writeSync(fd, Int32Array.of(count), 0, 4, 0);
    for (let nth = 1; ; nth++) {
      let error;
      arm(nth);
      try {
        await attempt();
      } catch (thrown) {
        error = thrown;
      }
      readSync(fd, countdown, 0, 4, 0);
      arm(0);
      if (countdown[0] > 0 && error) throw error;
      await check(error, nth);
      if (countdown[0] > 0) return nth - 1;
    }
  },

  /**
   * As `failEachAllocation`, for the addon's reads and writes. `fault` is the name of an errno, or
   * `end of file`, `flipped bit` or `half done`.
   */
  async failEachTransfer(fault, attempt, check) {
    const fd = openSync(process.env.FAULT_FILE, 'r+');
    const mishap = ['end of file', 'flipped bit', 'half done'].indexOf(fault);
    writeSync(fd, Int32Array.of(mishap < 0 ? constants.errno[fault] : -1 - mishap), 0, 4, 4);
    const count = await tools.failEachAllocation(attempt, check);
    writeSync(fd, Int32Array.of(0), 0, 4, 4);
    return count;
  },

  /** The links in /proc/self/fd to files in `folder`, named or not. For Linux. */
  openFilesIn(folder) {
    const links = readdirSync('/proc/self/fd').map((fd) => `/proc/self/fd/${fd}`);
    return links.filter((link) => existsSync(link) && readlinkSync(link).startsWith(`${folder}/`));
  },

  /** Removes a folder, but on Windows not a file that a revoked view still keeps mapped. */
  removeFolder(folder) {
    try {
      require('node:fs').rmSync(folder, { recursive: true, force: true });
    } catch (error) {
      if (process.platform !== 'win32') throw error;
    }
  },

  async main(body, data) {
    const value = await body(tools, data);
    console.log(`result:${JSON.stringify({ value })}`);
  },
};

module.exports = tools;
