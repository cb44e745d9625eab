export * from './join';
export * from './pages';
export * from './partition';
export * from './job';
export * from '../schema';
export * from './sort';
export * from './page-sorters';
export * from './source';
