const TRANSIENT_CODES: ReadonlySet<unknown> = new Set([
  // A resource is busy or used up for now.
  'EAGAIN',
  'EBUSY',
  'EINTR',
  'EMFILE',
  'ENFILE',
  'ENOBUFS',
  'ENOMEM',
  'ERR_OFFHEAP_LIMIT',
  // A peer, the way to it, or the name service failed.
  'EAI_AGAIN',
  'ECONNABORTED',
  'ECONNREFUSED',
  'ECONNRESET',
  'EHOSTDOWN',
  'EHOSTUNREACH',
  'ENETDOWN',
  'ENETRESET',
  'ENETUNREACH',
  'EPIPE',
  'ERR_SOCKET_CONNECTION_TIMEOUT',
  'ESERVFAIL',
  'ETIMEDOUT',
  'ETIMEOUT',
  // The same, as fetch reports it.
  'UND_ERR_BODY_TIMEOUT',
  'UND_ERR_CONNECT_TIMEOUT',
  'UND_ERR_HEADERS_TIMEOUT',
  'UND_ERR_SOCKET',
  // A response ended before its body did.
  'HPE_INVALID_EOF_STATE',
  'UND_ERR_RES_CONTENT_LENGTH_MISMATCH',
  'ERR_HTTP2_GOAWAY_SESSION',
  'ERR_HTTP2_SESSION_ERROR',
]);

/** Codes and names that stand for several failures, with the messages of those that may pass. */
const TRANSIENT_MESSAGES: ReadonlyMap<unknown, RegExp> = new Map([
  // Newer versions of undici give this error no code.
  ['HTTPParserError', /Invalid EOF state/],
  ['UND_ERR_INFO', /^(HTTP\/2: |reset$|socket idle timeout$)/],
  // Node reports a body that is shorter than its content-length as a protocol error.
  ['ERR_HTTP2_STREAM_ERROR', /_(PROTOCOL_ERROR|INTERNAL_ERROR|REFUSED_STREAM|CANCEL|YOUR_CALM)$/],
  // With a newer nghttp2, that error ends the whole session.
  ['ERR_HTTP2_ERROR', /^Protocol error$/],
]);

/**
 * Whether `error` is of a kind that may pass by itself: a busy or exhausted resource, a full budget
 * (`ERR_OFFHEAP_LIMIT`), a broken connection, a download that was cut short, or a timeout. It also
 * looks at each `cause` and inside an `AggregateError`, where `fetch` and `net.connect` keep the reason.
 */
export function isTransientError(error: unknown): boolean {
  // A Set visits what is added while it is iterated, and nothing twice: a cycle of causes ends.
  const candidates = new Set([error]);
  for (const candidate of candidates) {
    if (typeof candidate !== 'object' || candidate === null) continue;
    const { code, name, message, cause, errors } = candidate as Record<string, unknown>;
    if (TRANSIENT_CODES.has(code) || name === 'TimeoutError') return true;
    const pattern = TRANSIENT_MESSAGES.get(code) ?? TRANSIENT_MESSAGES.get(name);
    if (typeof message === 'string' && pattern?.test(message)) return true;
    candidates.add(cause);
    if (Array.isArray(errors)) for (const inner of errors) candidates.add(inner);
  }
  return false;
}
