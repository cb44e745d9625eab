import { report, round } from '../harness.mjs';

/** Finds the longest time that the event loop went without a turn. */
export class Stalls {
  /** @type {Record<string, number>} */
  longestMs = {};

  /**
   * @template Result
   * @param {string} name
   * @param {() => Promise<Result>} work
   */
  async watch(name, work) {
    let last = performance.now();
    const tick = () => {
      const now = performance.now();
      this.longestMs[name] = Math.max(this.longestMs[name] ?? 0, now - last);
      last = now;
    };
    const timer = setInterval(tick, 2);
    try {
      return await work();
    } finally {
      tick();
      clearInterval(timer);
    }
  }

  /** @param {string} work */
  report(work) {
    const entries = Object.entries(this.longestMs);
    const detail = entries.map(([name, ms]) => `${name} ${round(ms)} ms`).join(', ');
    const value = Math.max(...Object.values(this.longestMs));
    report({ work: `Longest event-loop stall: ${work}`, value, unit: ' ms', atMost: 50, detail });
  }
}
