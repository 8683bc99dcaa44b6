import type { Copies } from '../../gate/copies.js';
import type { Gate } from '../../gate/gate.js';
import type { Project } from '../../project/load.js';
import type { Store } from '../../store/store.js';
import type { Origin } from '../origin/origin.js';
import type { Session } from '../session.js';
import type { TestRequest } from './request.js';
import type { RunShards } from './shards.js';

/** What every phase of `assure test` is given once the project is read. */
export interface TestRun {
  session: Session;
  request: TestRequest;
  project: Project;
  origin?: Origin;
}

/** The same, once there is a gate. */
export interface GatedTestRun extends TestRun {
  gate: Gate;
  copies: Copies;
  store: Store;
  shards: RunShards;
}
