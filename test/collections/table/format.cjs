// A second writer of saved files, which follows docs/saved-files.md.
const [P1, P2, P3, P4, P5] = [
  0x9e3779b185ebca87n,
  0xc2b2ae3d27d4eb4fn,
  0x165667b19e3779f9n,
  0x85ebca77c2b2ae63n,
  0x27d4eb2f165667c5n,
];
const wrap = (word) => BigInt.asUintN(64, word);
const rotate = (word, bits) => wrap((wrap(word) << bits) | (wrap(word) >> (64n - bits)));
const round = (lane, word) => wrap(rotate(lane + word * P2, 31n) * P1);

function xxh64(bytes, seed) {
  let [at, sum] = [0, seed + P5];
  const next = () => bytes.readBigUInt64LE((at += 8) - 8);
  if (bytes.length >= 32) {
    let lanes = [seed + P1 + P2, seed + P2, seed, seed - P1];
    while (bytes.length - at >= 32) lanes = lanes.map((lane) => round(lane, next()));
    sum = [1n, 7n, 12n, 18n].reduce((total, bits, index) => total + rotate(lanes[index], bits), 0n);
    for (const lane of lanes) sum = (sum ^ round(0n, lane)) * P1 + P4;
  }
  sum += BigInt(bytes.length);
  while (bytes.length - at >= 8) sum = rotate(sum ^ round(0n, next()), 27n) * P1 + P4;
  for (; bytes.length - at >= 4; at += 4) {
    sum = rotate(sum ^ (BigInt(bytes.readUInt32LE(at)) * P1), 23n) * P2 + P3;
  }
  for (; at < bytes.length; at++) sum = rotate(sum ^ (BigInt(bytes[at]) * P5), 11n) * P1;
  const mix = (word, bits) => wrap(word) ^ (wrap(word) >> bits);
  return mix(mix(mix(sum, 33n) * P2, 29n) * P3, 32n);
}

const varint = (n) => (n < 128 ? [n] : [(n % 128) + 128, ...varint(Math.floor(n / 128))]);

/** The contents of the frames, for entries that are pairs of Buffers. */
function streamOf(signature, entries) {
  const [text, number] = [Buffer.from(signature), (n) => Buffer.from(varint(n))];
  const parts = entries.flatMap(([key, value]) => [
    number(key.length),
    number(value.length),
    key,
    value,
  ]);
  return Buffer.concat([number(text.length), text, number(entries.length), ...parts]);
}

function frame(stream, frameSize = 2 ** 18) {
  const parts = [Buffer.from('\x89OHMAP\r\n\x01\0\0\0', 'latin1')];
  for (let at = 0, checksum = 0n; at < stream.length; at += frameSize) {
    const payload = stream.subarray(at, at + frameSize);
    const [head, tail] = [Buffer.alloc(4), Buffer.alloc(8)];
    head.writeUInt32LE(payload.length);
    tail.writeBigUInt64LE((checksum = xxh64(payload, checksum)));
    parts.push(head, payload, tail);
  }
  return Buffer.concat(parts);
}

const fileOf = (signature, entries) => frame(streamOf(signature, entries));

module.exports = { fileOf, frame, streamOf };
