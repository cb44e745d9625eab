import { PerformanceObserver } from 'node:perf_hooks';
import { report, round } from '../harness.mjs';

/** Finds the longest time that the event loop went without a turn. */
export class Stalls {
  /** @type {Record<string, number>} */
  longestMs = {};
  /** The longest pause of V8's collector, which is part of a stall. @type {Record<string, number>} */
  #collectionMs = {};

  /**
   * @template Result
   * @param {string} name
   * @param {() => Promise<Result>} work
   */
  async watch(name, work) {
    const start = performance.now();
    let last = start;
    const tick = () => {
      const now = performance.now();
      this.longestMs[name] = Math.max(this.longestMs[name] ?? 0, now - last);
      last = now;
    };
    const observer = new PerformanceObserver((list) => {
      const pauses = list.getEntries().map((it) => (it.startTime >= start ? it.duration : 0));
      this.#collectionMs[name] = Math.max(this.#collectionMs[name] ?? 0, ...pauses);
    });
    observer.observe({ entryTypes: ['gc'] });
    const timer = setInterval(tick, 2);
    try {
      return await work();
    } finally {
      tick();
      clearInterval(timer);
      observer.disconnect();
    }
  }

  /**
   * @param {string} work
   * @param {{ atMost?: number }} [target] In milliseconds.
   */
  report(work, target = { atMost: 50 }) {
    const entries = Object.entries(this.longestMs);
    const detail = entries
      .map(([name, ms]) => {
        const pauseMs = this.#collectionMs[name] ?? 0;
        const cause = pauseMs > ms / 2 ? ` (longest garbage collection ${round(pauseMs)} ms)` : '';
        return `${name} ${round(ms)} ms${cause}`;
      })
      .join(', ');
    const value = Math.max(...Object.values(this.longestMs));
    report({ work: `Longest event-loop stall: ${work}`, value, unit: ' ms', ...target, detail });
  }
}
