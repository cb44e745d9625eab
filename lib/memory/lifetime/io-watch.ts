// With NODE_DEBUG=offheap-arena, warns when a view is revoked while I/O is still using it. Node does
// not say which buffers its I/O holds, so this wraps the functions that take them.
import fs from 'node:fs';
import { createRequire, syncBuiltinESMExports } from 'node:module';
import { Duplex, Writable } from 'node:stream';
import { debuglog } from 'node:util';
import { callerStack } from '../../tracking/stack';

interface Transfer {
  readonly isPending: () => boolean;
  readonly stack: string | undefined;
}

type Method = (this: unknown, ...args: unknown[]) => unknown;

function wrap(
  target: object,
  name: string,
  prepare: (self: unknown, args: unknown[]) => void,
): void {
  const methods = target as Record<string, Method>;
  methods[name] = new Proxy(methods[name], {
    apply(method, self, args: unknown[]) {
      prepare(self, args);
      return method.apply(self, args);
    },
  });
}

class IoWatch {
  readonly #transfers = new WeakMap<object, Transfer[]>();

  constructor() {
    // Loading HTTP takes milliseconds, which only this mode should pay.
    const { OutgoingMessage } = createRequire(__filename)(
      'node:http',
    ) as typeof import('node:http');
    for (const { prototype } of [Writable, Duplex, OutgoingMessage]) {
      for (const name of ['write', 'end']) {
        wrap(prototype, name, (stream, args) => this.#watch(args, stream as Writable));
      }
    }
    for (const name of ['read', 'write', 'readv', 'writev', 'writeFile', 'appendFile']) {
      wrap(fs, name, (_, args) => this.#watch(args));
    }
    syncBuiltinESMExports();
  }

  add(view: ArrayBuffer): void {
    this.#transfers.set(view, []);
  }

  /** Call it just before `view` is detached. */
  check(view: ArrayBuffer): void {
    const pending = this.#transfers.get(view)?.find((transfer) => transfer.isPending());
    if (pending === undefined) return;
    const message =
      'A view was closed while I/O was still using it, so the I/O may send zeros, hang or crash. ' +
      'Use writeTo(), toReadable() or withPin(). The I/O was started\n' +
      (pending.stack ?? 'inside Node');
    process.emitWarning(message, { code: 'OFFHEAP_VIEW_IN_USE' });
  }

  /** Notes the views among a call's arguments, until the call's callback has run. */
  #watch(args: unknown[], stream?: Writable): void {
    const views = args.flat().flatMap((it) => (ArrayBuffer.isView(it) ? [it.buffer] : []));
    const watched = views.filter((view) => this.#transfers.has(view));
    if (watched.length === 0) return;
    let isPending = true;
    const callback = typeof args.at(-1) === 'function' ? (args.pop() as Method) : undefined;
    if (callback !== undefined || stream !== undefined) {
      args.push((...results: unknown[]) => {
        isPending = false;
        return callback?.(...results);
      });
    }
    const transfer = {
      isPending: () => isPending && stream?.writableLength !== 0 && stream?.destroyed !== true,
      stack: callerStack(),
    };
    for (const view of watched) {
      this.#transfers.set(view, [
        ...this.#transfers.get(view)!.filter((it) => it.isPending()),
        transfer,
      ]);
    }
  }
}

export const ioWatch = debuglog('offheap-arena').enabled ? new IoWatch() : undefined;
