// Uses a cache file until it is killed. It fails if it reads a value that is not whole.
const { OffHeapCache, json, utf8 } = require('offheap-arena/collections');
const { churn } = require('./values.cjs');

const [path, byteLimit, seed] = process.argv.slice(2);
const cache = OffHeapCache.open(path, { key: utf8, value: json, byteLimit: Number(byteLimit) });
const parent = process.ppid;
churn(cache, Number(seed), undefined, 50);
process.send('working', () => {
  for (let round = 1; process.ppid === parent; round++) churn(cache, seed * round, undefined, 5000);
});
