export { PagedInput } from './input';
export { PagedOutput } from './output';
