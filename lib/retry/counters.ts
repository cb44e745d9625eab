/** How calls ended. Each call that is given it as `counters` adds one to exactly one field. */
export class RetryCounters {
  /** Calls whose first attempt succeeded. */
  succeededWithoutRetry = 0;
  /** Calls that succeeded at a later attempt. */
  succeededWithRetry = 0;
  /** Calls that failed or were aborted before a second attempt began. */
  failedWithoutRetry = 0;
  /** Calls that failed or were aborted after two attempts or more. */
  failedWithRetry = 0;
}
