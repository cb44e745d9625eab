export { assertNoLeaks } from './assert';
export type { LeakMessage, RefusalMessage, SpillMessage } from './diagnostics';
export type { AllocationRecord, TrackerStats } from './records';
export { ResourceTracker } from './tracker';
