export { assertNoLeaks } from './assert';
export type { AllocationRecord, TrackerStats } from './records';
export { ResourceTracker } from './tracker';
