import { createRequire } from 'node:module';

const load = createRequire(import.meta.url);

/** Loads one of Node's modules at first use. Node 21 and the first of 22 lack `process.getBuiltinModule`. */
export const builtin = ((name: string): unknown => load(name)) as typeof process.getBuiltinModule;
