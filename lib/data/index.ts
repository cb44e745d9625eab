export * from './join';
export * from './pages';
export * from './partition';
export * from './run';
export * from './schema';
export * from './sort';
export * from './sorters';
