import bindings from 'bindings';
import { join } from 'node:path';

/**
 * The native addon. Each folder that calls it declares the functions it uses, next to their use.
 * Native code never builds our errors: test runners share one addon between realms.
 */
export const addon: unknown = bindings({
  bindings: 'offheap_arena.node',
  module_root: join(__dirname, '..'),
});
