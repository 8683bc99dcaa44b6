// One line for each engine. The name is also the key of its probe.
export { postgres } from './postgres/engine.js';
