// The fuzzer's model: plain Buffers and flags beside the real objects.
import assert from 'node:assert/strict';
import { MemoryManager } from 'offheap-arena';
import { Remote } from './remote.mjs';

/** Whether `action` throws the code (without its prefix), or, for no code, what it returns. */
export function expecting(code, action) {
  if (!code) return action();
  assert.throws(action, { code: `ERR_OFFHEAP_${code}` });
  return undefined;
}

/** One lifetime: of an arena, a lease, a page, a `malloc` block, a wrapped buffer or a lent segment. */
export class Life {
  isAlive = true;
  pins = 0;

  /** `close` ends the real thing. `onFreed` runs when its memory must have come back. */
  constructor(close, traits = {}) {
    Object.assign(this, { close, onFreed() {} }, traits);
  }

  end() {
    this.close();
    this.noteEnd();
  }

  noteEnd() {
    if (this.isAlive && this.pins === 0) this.onFreed();
    this.isAlive = false;
  }

  unpin() {
    if (--this.pins === 0 && !this.isAlive) this.onFreed();
  }
}

/** A list of bounded length that forgets at random. */
class Bag {
  items = [];

  constructor(world, capacity, onForget = () => {}) {
    Object.assign(this, { world, capacity, onForget });
  }

  add(item) {
    if (this.items.length === this.capacity) {
      const isDead = (it) => (it.life ?? it).isAlive === false;
      const dead = this.world.chance(0.9) ? this.items.findIndex(isDead) : -1;
      const index = dead === -1 ? this.world.below(this.capacity) : dead;
      this.onForget(this.items.splice(index, 1)[0]);
    }
    this.items.push(item);
    return item;
  }

  /** Mostly a live one. */
  pick(isWanted = () => true) {
    const wanted = this.items.filter(isWanted);
    const live = wanted.filter((it) => (it.life ?? it).isAlive);
    return this.world.oneOf(live.length > 0 && this.world.chance(0.9) ? live : wanted);
  }
}

export class World {
  memory = new MemoryManager({ byteSize: 40 * 4096, pageSize: 4096 });
  /** What the manager must have lent. */
  heldBytes = 0;
  reserved = { a: 0, b: 0 };
  remote = new Remote();
  /** An auto arena that is forgotten is left to the collector. */
  lives = new Bag(this, 30, (life) => life.isAuto || life.end());
  /** `{ segment, life, bytes, isReadOnly }`, where `bytes` is what the segment must hold. */
  refs = new Bag(this, 80);
  views = new Bag(this, 40);
  pins = new Bag(this, 8, (it) => it.release());
  escapes = new Bag(this, 8);
  pools = new Bag(this, 3, (it) => it.close());
  buffers = new Bag(this, 2, (it) => it.close());
  /** `{ life, finish }` for each read into a plain view whose bytes have not arrived. */
  lateReads = [];

  constructor(seed, folder) {
    Object.assign(this, { state: seed >>> 0, folder });
  }

  below(bound) {
    this.state = (this.state + 0x9e3779b9) >>> 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return Math.floor((((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32) * bound);
  }

  chance(probability) {
    return this.below(1e6) < probability * 1e6;
  }

  oneOf(list) {
    return list[this.below(list.length)];
  }

  /** Mostly small, and now and then past each of the allocator's thresholds. */
  size() {
    if (this.chance(0.005)) return 2 ** 21 + this.below(2 ** 20) - 2 ** 19;
    return this.below(this.oneOf([16, 100, 100, 5000, 70_000]));
  }

  /** Takes in a new segment, which must hold `bytes`: by default zeros. */
  adopt(segment, life, bytes = Buffer.alloc(segment.byteSize)) {
    assert.equal(segment.mismatch(bytes), -1, 'a new segment has the wrong bytes');
    const byte = 1 + this.below(255);
    segment.fill(byte);
    return this.refs.add({ segment, life, bytes: bytes.fill(byte), isReadOnly: false });
  }

  /** Compares all that is reachable with the model. */
  audit() {
    for (const { segment, life, bytes } of this.refs.items) {
      assert.equal(segment.isAlive, life.isAlive);
      if (life.isAlive) assert.equal(segment.mismatch(bytes), -1, 'a segment has changed');
    }
    for (const { view, life, bytes } of this.views.items) {
      assert.ok(life.isAlive ? bytes.equals(view) : view.length === 0, 'a view is wrong');
    }
    for (const { pin, bytes, isAlive } of this.pins.items) {
      assert.ok(isAlive ? bytes.equals(pin.buffer) : pin.buffer.length === 0, 'a pin is wrong');
    }
    assert.equal(this.memory.byteSize - this.memory.availableBytes, this.heldBytes);
  }
}
