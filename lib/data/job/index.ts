export type { RecordSource, RecordStream, RunOptions, RunProgress, RunStats } from './types';
