export type { FilePosition } from '../io/types';
