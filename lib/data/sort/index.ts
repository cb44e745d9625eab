export { sort, type SortOptions, type SortProgress, type SortStats } from './sort';
