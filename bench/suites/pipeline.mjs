import { lib, load, race, reportSpeedUp } from '../harness.mjs';

/** @type {typeof import('offheap-arena/data')} */
const { hashJoin, schema, sort, utf8 } = load('offheap-arena/data');
const { f64, u32 } = lib;

const ORDER_COUNT = 2_000_000;
const CUSTOMER_COUNT = 200_000;

const Order = schema({ id: u32, customerId: u32, placedAt: f64, total: f64 });
const Customer = schema({ id: u32, name: utf8 });
const Sale = schema({ id: u32, placedAt: f64, total: f64, name: utf8 });

/** @typedef {{ id: number, customerId: number, placedAt: number, total: number }} Order */
/** @typedef {{ id: number, name: string }} Customer */

/** A permutation of the 32-bit integers, so no two orders have the same time. @param {number} n */
const scramble = (n) => Math.imul(n ^ (n >>> 7), 0x9e3779b1) >>> 0;

/** Parsed, as real input is. @template Row @param {number} length @param {(id: number) => Row} make @returns {Row[]} */
const records = (length, make) =>
  JSON.parse(JSON.stringify(Array.from({ length }, (_, id) => make(id))));

const customers = records(CUSTOMER_COUNT, (id) => ({
  id,
  name: `customer ${scramble(id).toString(36)}`,
}));
const orders = records(ORDER_COUNT, (id) => ({
  id,
  customerId: scramble(id + 1) % CUSTOMER_COUNT,
  placedAt: 1.7e12 + scramble(id),
  total: (scramble(id) % 100_000) / 100,
}));

/** @param {Order} order @param {Customer} customer */
const saleOf = ({ id, placedAt, total }, { name }) => ({ id, placedAt, total, name });

/** Depends on the order of the rows. @param {number} sum @param {ReturnType<typeof saleOf>[]} sales */
function addUp(sum, sales) {
  for (const { id, total, name } of sales)
    sum = (Math.imul(sum, 31) + id + total + name.length) | 0;
  return sum;
}

async function ours() {
  const sales = hashJoin(
    { source: orders, schema: Order, key: 'customerId' },
    { source: customers, schema: Customer, key: 'id' },
  ).map(([order, customer]) => saleOf(order, customer));
  let sum = 0;
  for await (const batch of sort(sales, { schema: Sale, by: 'placedAt' }).batches()) {
    sum = addUp(sum, batch);
  }
  return sum;
}

/** It knows that customers' ids are unique, which ours does not. */
function onTheHeap() {
  /** @type {Map<number, Customer>} */
  const byId = new Map();
  for (const customer of customers) byId.set(customer.id, customer);
  const sales = [];
  for (const order of orders) {
    const customer = byId.get(order.customerId);
    if (customer !== undefined) sales.push(saleOf(order, customer));
  }
  sales.sort((a, b) => a.placedAt - b.placedAt);
  return addUp(0, sales);
}

const peer = 'a Map join and Array.prototype.sort';
const times = await race({ ours, [peer]: onTheHeap }, { rounds: 3, warmUps: 1 });
reportSpeedUp('Join, `map`, sort of 2M objects', times, { peer, atLeast: 1.5 });
