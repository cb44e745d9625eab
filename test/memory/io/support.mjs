import { once } from 'node:events';
import { connect } from 'node:net';
import { MemoryManager, Arena } from 'offheap-arena';
import { onTestFinished } from 'vitest';

export const HOST = '127.0.0.1';
/** More than the buffers of a loopback connection hold, so a client that does not read stalls it. */
export const STALLING_SIZE = 48 * 2 ** 20;

/** TLS with a key that both sides know, which needs no certificate. */
const key = Buffer.alloc(32, 1);
const cipher = { ciphers: 'PSK-AES128-GCM-SHA256', maxVersion: 'TLSv1.2' };
export const tlsServerOptions = { ...cipher, pskCallback: () => key };
export const tlsClientOptions = {
  ...cipher,
  pskCallback: () => ({ psk: key, identity: 'test' }),
  checkServerIdentity() {},
};

/** Listens on loopback until the running test ends, and resolves to the port. */
export async function listen(server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, HOST), 'listening');
  return server.address().port;
}

/** A client that sends `text` and reads nothing. */
export function deafClient(port, text) {
  const client = connect(port, HOST).pause();
  client.on('error', () => {}).write(text);
  return client;
}

/**
 * Calls `use` with a segment of `contents` (bytes, or a size) whose arena closes straight
 * afterwards, so that `isPinned()` tells whether anything still holds it.
 */
export function lend(contents, use) {
  const memory = new MemoryManager({ byteSize: 2 ** 30 });
  const arena = Arena.ofConfined({ memory });
  const segment = arena.allocate(contents.length ?? contents);
  const result = use(contents.length ? segment.copyFrom(contents) : segment);
  arena.close();
  return { result, isPinned: () => memory.availableBytes < memory.byteSize };
}

/** Resolves to 'written', or to the error's code or message. */
export const outcomeOf = (writing) =>
  writing.then(
    () => 'written',
    (error) => error.code ?? error.message,
  );

/** The warnings that the process emits until the running test ends. */
export function collectWarnings() {
  const warnings = [];
  const collect = (warning) => warnings.push(warning.message);
  process.on('warning', collect);
  onTestFinished(() => void process.off('warning', collect));
  return warnings;
}

/** Resolves at the event, whatever errors come before it. */
export const event = (emitter, name) => new Promise((resolve) => emitter.once(name, resolve));
