export * from './join';
export * from './pages';
export * from './partition';
export * from './schema';
export * from './sort';
