export { bytes, nullable, schema, utf8 } from '../schema';
