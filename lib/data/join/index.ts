export { hashJoin } from './join';
export type {
  JoinOptions,
  JoinProgress,
  JoinRow,
  JoinSegments,
  JoinSide,
  JoinStats,
  JoinType,
} from './types';
