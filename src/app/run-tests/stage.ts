import type { GateContext } from '../../gate/context.js';
import type { Gate } from '../../gate/gate.js';
import type { Graph } from '../../model/graph.js';
import type { Run } from '../perform.js';
import type { TestRequest } from './request.js';

/** A test run whose gate has run. */
export interface Stage extends Run {
  request: TestRequest;
  graph: Graph;
  gate: Gate;
  context: GateContext;
}
