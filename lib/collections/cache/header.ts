// The first bytes of a cache file, which are written once. See docs/cache-format.md.
import { createHash, randomFillSync } from 'node:crypto';
import { codedError, showBytes } from '../../errors';

export const HEADER_BYTE_SIZE = 512;

const MAGIC = Buffer.from('OFFHEAP-CACHE\r\n\x1a', 'latin1');
const VERSION = 1;

const enum At {
  Version = 16,
  ByteLimit = 24,
  Seed = 32,
  TypesDigest = 64,
  TypesText = 96,
  Digest = 480,
}

/** What all who open one file must agree on. */
export interface FileTerms {
  readonly byteLimit: number;
  readonly types: string;
}

const digestOf = (data: string | Buffer): Buffer => createHash('sha256').update(data).digest();

export function newHeader({ byteLimit, types }: FileTerms): Buffer {
  const header = Buffer.alloc(HEADER_BYTE_SIZE);
  MAGIC.copy(header);
  header.writeUInt32LE(VERSION, At.Version);
  header.writeBigUInt64LE(BigInt(byteLimit), At.ByteLimit);
  randomFillSync(header, At.Seed, At.TypesDigest - At.Seed);
  digestOf(types).copy(header, At.TypesDigest);
  header.write(types, At.TypesText, At.Digest - At.TypesText);
  digestOf(header.subarray(0, At.Digest)).copy(header, At.Digest);
  return header;
}

/** `reason` completes "Cannot open the cache file: ...". */
export function invalidFile(path: unknown, reason: string): Error {
  const message = `Cannot open the cache file '${String(path)}': ${reason}`;
  return codedError(Error, 'ERR_OFFHEAP_INVALID_FILE', message);
}

function problemOf(header: Buffer, { byteLimit, types }: FileTerms): string | undefined {
  if (!header.subarray(0, MAGIC.length).equals(MAGIC)) {
    return 'it is not a cache, and was left as it is; use another path';
  }
  const cure = 'use another path, or delete the file once no process has it open';
  const version = header.length < At.Version + 4 ? VERSION : header.readUInt32LE(At.Version);
  if (version > VERSION) {
    return `it has format version ${version}, but this package reads version ${VERSION}; ${cure}`;
  }
  if (!digestOf(header.subarray(0, At.Digest)).equals(header.subarray(At.Digest))) {
    return `its header is damaged; ${cure}`;
  }
  if (!digestOf(types).equals(header.subarray(At.TypesDigest, At.TypesText))) {
    const [stored] = header.toString('utf8', At.TypesText, At.Digest).split('\0');
    return `it holds the types ${stored}, not ${types}; ${cure}`;
  }
  const stored = Number(header.readBigUInt64LE(At.ByteLimit));
  if (stored === byteLimit) return undefined;
  return `its byteLimit is ${showBytes(stored)}, not ${showBytes(byteLimit)}; ${cure}`;
}

/**
 * Checks as many of the header's bytes as the file has, and returns the seed of its hash.
 * @throws `ERR_OFFHEAP_INVALID_FILE`
 */
export function checkHeader(header: Buffer, terms: FileTerms, path: unknown): Buffer {
  const problem = problemOf(header, terms);
  if (problem !== undefined) throw invalidFile(path, problem);
  return header.subarray(At.Seed, At.TypesDigest);
}
