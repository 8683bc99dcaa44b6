// One line for each engine. The name is also the key of its probe.
export { postgres } from './postgres/engine.js';
export { mysql } from './mysql/engine.js';
export { mongodb } from './mongodb/engine.js';
export { redis } from './redis/engine.js';
