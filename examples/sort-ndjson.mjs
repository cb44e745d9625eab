// node examples/sort-ndjson.mjs FILE FIELD... [--memory MiB] > sorted.ndjson
// Sorts a file of any size that has one JSON object on each line, and writes each line unchanged.
// A FIELD is a name or a path such as address.city, with :desc after it for descending order.
// FILE may be - for standard input. With no arguments it sorts a small sample.
//
// Booleans come first, then numbers (compared as doubles), then strings (by code point). Lines
// where the field is null or missing come last. Lines that tie keep their order.
import { isUtf8 } from 'node:buffer';
import { createReadStream, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { parseArgs } from 'node:util';
import { f64, u8 } from 'offheap-arena';
import { bytes, fromBatches, nullable, schema, sort, utf8 } from 'offheap-arena/data';

const MiB = 2 ** 20;
const [LF, CR] = Buffer.from('\n\r');
const KINDS = ['boolean', 'number', 'string'];
const USAGE = 'usage: sort-ndjson.mjs FILE FIELD[:desc]... [--memory MiB]';
const SAMPLE = `{"city": "Oslo", "rainMm": 763}
{"city": "Lima", "rainMm": 6}
{"city": "Bergen", "rainMm": 2495}
{"city": "Atlantis"}
`;

/** @typedef {AsyncIterable<Buffer> | Iterable<Buffer>} Chunks */
/** @typedef {Record<string, Buffer | string | number | null>} Row */

/**
 * The lines of each chunk, with their endings. A last line with none gets the one before it.
 * @param {Chunks} chunks
 */
async function* linesOf(chunks) {
  /** @type {Buffer[]} */
  const pieces = [];
  let ending = '\n';
  for await (const chunk of chunks) {
    const lines = [];
    let start = 0;
    for (let end; (end = chunk.indexOf(LF, start) + 1) > 0; start = end) {
      const line = chunk.subarray(start, end);
      lines.push(pieces.length === 0 ? line : Buffer.concat([...pieces.splice(0), line]));
    }
    if (start < chunk.length) pieces.push(chunk.subarray(start));
    if (lines.length > 0) ending = lines.at(-1)?.at(-2) === CR ? '\r\n' : '\n';
    yield lines;
  }
  if (pieces.length > 0) yield [Buffer.concat([...pieces, Buffer.from(ending)])];
}

/** The object on a line, or undefined for a blank one. @param {Buffer} line */
function parse(line) {
  if (line.includes(0) || !isUtf8(line)) throw new Error('it is not UTF-8; save the file as UTF-8');
  const text = line.toString().trim();
  if (text === '') return undefined;
  const value = JSON.parse(text);
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  throw new Error('it is not a JSON object');
}

/** One field to sort by. It becomes three columns, so that its values may be of mixed types. */
class Field {
  isSeen = false;

  /** @param {string} argument @param {number} index */
  constructor(argument, index) {
    this.descending = argument.endsWith(':desc');
    this.name = argument.replace(/:(desc|asc)$/, '');
    this.path = this.name.split('.');
    this.columns = [`kind${index}`, `number${index}`, `text${index}`];
  }

  get types() {
    const [kind, number, text] = this.columns;
    return { [kind]: nullable(u8), [number]: f64, [text]: utf8 };
  }

  /** @param {object} object @param {Row} row */
  copy(object, row) {
    /** @type {(from: unknown, name: string) => unknown} */
    const own = (from, name) =>
      Object.hasOwn(Object(from), name) ? Object(from)[name] : undefined;
    const value = Object.hasOwn(object, this.name)
      ? own(object, this.name)
      : this.path.reduce(own, object);
    const rank = KINDS.indexOf(typeof value);
    if (rank < 0 && value) throw new Error(`"${this.name}" is an object or an array`);
    this.isSeen ||= value !== undefined;
    const [kind, number, text] = this.columns;
    row[kind] = rank < 0 ? null : rank;
    row[number] = rank < 0 || typeof value === 'string' ? 0 : Number(value);
    row[text] = typeof value === 'string' ? value : '';
  }
}

let readBytes = 0;

/** @param {Chunks} chunks @param {Field[]} fields */
async function* rowsOf(chunks, fields) {
  let [lineNumber, rowCount] = [0, 0];
  for await (const lines of linesOf(chunks)) {
    const rows = [];
    for (const marked of lines) {
      lineNumber++;
      readBytes += marked.length;
      // Files that were joined with cat can have a byte-order mark on any line.
      const hasMark = marked[0] === 0xef && marked[1] === 0xbb && marked[2] === 0xbf;
      const line = hasMark ? marked.subarray(3) : marked;
      try {
        const object = parse(line);
        if (object === undefined) continue;
        const row = { line };
        for (const field of fields) field.copy(object, row);
        rows.push(row);
      } catch (cause) {
        throw new Error(`line ${lineNumber}: ${/** @type {Error} */ (cause).message}`, { cause });
      }
    }
    rowCount += rows.length;
    yield rows;
  }
  const unseen = fields.find((field) => !field.isSeen);
  if (unseen && rowCount > 0) throw new Error(`no line has the field "${unseen.name}"`);
}

/** Shows progress at each change of phase, and at most once a second. @param {number} fileBytes */
function progressFor(fileBytes) {
  let [shownPhase, shownAt] = ['', 0];
  /** @param {import('offheap-arena/data').SortProgress} progress */
  return ({ phase, inputRecords, outputRecords, spilledBytes }) => {
    if (phase === shownPhase && performance.now() - shownAt < 1000) return;
    [shownPhase, shownAt] = [phase, performance.now()];
    const part = phase === 'reading' ? readBytes / fileBytes : outputRecords / inputRecords;
    const percent = Number.isFinite(part) ? ` ${Math.floor(100 * part)}%` : '';
    const spilled = (spilledBytes / MiB).toFixed(1);
    console.error(`${phase}${percent}: ${inputRecords} lines read, ${spilled} MiB spilled`);
  };
}

async function main() {
  const options = /** @type {const} */ ({ memory: { type: 'string', default: '256' } });
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (positionals.length === 1) throw new Error(USAGE);
  const [file, ...names] = positionals.length > 0 ? positionals : ['', 'rainMm:desc'];
  const fields = names.map((name, index) => new Field(name, index));

  /** @type {Chunks} */
  let chunks = file === '-' ? process.stdin : [Buffer.from(SAMPLE)];
  let fileBytes = 0;
  if (positionals.length > 0 && file !== '-') {
    fileBytes = statSync(file).size;
    chunks = createReadStream(file);
  }

  /** @type {import('offheap-arena/data').RecordType<Row, Row>} */
  const Line = schema(Object.assign({ line: bytes }, ...fields.map((field) => field.types)));
  const sorted = sort(fromBatches(rowsOf(chunks, fields)), {
    schema: Line,
    by: fields.flatMap(({ columns, descending }) =>
      columns.map((field) => ({ field, descending })),
    ),
    memory: Math.floor(Number(values.memory) * MiB),
    onProgress: progressFor(fileBytes),
  });
  const lines = sorted.map((row) => /** @type {Buffer} */ (row.line));
  await pipeline(async function* () {
    for await (const batch of lines.batches()) yield Buffer.concat(batch);
  }, process.stdout);
}

await main().catch((error) => {
  // A reader such as `head` may leave early.
  if (error.code === 'EPIPE') return;
  console.error(`sort-ndjson: ${error.message}`);
  process.exitCode = 1;
});
