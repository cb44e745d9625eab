import { median, race, reportSpeedUp } from '../harness.mjs';

/**
 * As `race`, and also returns the milliseconds of each counted round.
 * @template {string} Name
 * @param {Record<Name, () => unknown>} contenders
 * @param {{ rounds: number, warmUps: number }} options
 */
export async function raceInRounds(contenders, options) {
  /** @type {Record<string, number[]>} */
  const rounds = {};
  /** @type {[string, () => unknown][]} */
  const entries = Object.entries(contenders);
  const timed = entries.map(([name, contender]) => [
    name,
    async () => {
      const start = performance.now();
      const digest = await contender();
      rounds[name] = [...(rounds[name] ?? []), performance.now() - start].slice(-options.rounds);
      return digest;
    },
  ]);
  /** @type {Record<string, number>} */
  const times = await race(Object.fromEntries(timed), options);
  return { times, rounds };
}

/**
 * Races and reports the slower peers. They have no target, so they get one round, or ROUNDS.
 * @param {string} work
 * @param {Record<string, () => unknown>} contenders With ours, which has had its warm-up.
 */
export async function raceOthers(work, contenders) {
  const { ours, ...peers } = await race(contenders, {
    rounds: Number(process.env.ROUNDS ?? 1),
    warmUps: 0,
  });
  for (const [peer, ms] of Object.entries(peers))
    reportSpeedUp(work, { ours, [peer]: ms }, { peer });
}

/**
 * Races in three rounds under a memory limit. DuckDB sometimes runs out of memory under a small
 * one. It then tries again with 8 MiB more, and only the try that finishes is timed.
 * @param {import('./duckdb.mjs').DuckDB} db
 * @param {number} limitMiB
 * @param {Record<string, () => Promise<unknown>>} contenders
 */
export async function raceWithinLimit(db, limitMiB, contenders) {
  let grantedMiB = limitMiB;
  /** @type {Record<string, number[]>} */
  const rounds = {};
  const entries = Object.entries(contenders).map(([name, contender]) => [
    name,
    async () => {
      for (; ; grantedMiB += 8) {
        try {
          await db.run(`SET memory_limit = '${grantedMiB}MiB'`);
          const start = performance.now();
          const digest = await contender();
          (rounds[name] ??= []).push(performance.now() - start);
          return digest;
        } catch (error) {
          if (!/Out of Memory/.test(String(error)) || grantedMiB > 1024) throw error;
        }
      }
    },
  ]);
  await race(Object.fromEntries(entries), { rounds: 3, warmUps: 0 });
  return {
    times: Object.fromEntries(Object.entries(rounds).map(([name, ms]) => [name, median(ms)])),
    note: grantedMiB > limitMiB ? ` (DuckDB needed up to ${grantedMiB} MiB)` : '',
  };
}
