import type { Copies } from '../../gate/copies.js';
import type { Gate } from '../../gate/gate.js';
import type { Store } from '../../store/store.js';
import type { TestRun } from './context.js';
import type { RunShards } from './shards.js';

/** What the phases of `assure test` are given once there is a gate. */
export interface GatedTestRun extends TestRun {
  gate: Gate;
  copies: Copies;
  store: Store;
  shards: RunShards;
}
