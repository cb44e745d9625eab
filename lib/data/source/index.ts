export { type BatchSource, fromBatches } from './batch-source';
