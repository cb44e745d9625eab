/** How calls ended. Each call that is given it as `counters` adds one to exactly one field. */
export class RetryCounters {
  succeededWithoutRetry = 0;
  succeededWithRetry = 0;
  failedWithoutRetry = 0;
  failedWithRetry = 0;
}
