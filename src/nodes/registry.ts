import type { Execution } from '../gate/execution.js';
import type { GraphNode } from '../model/definitions.js';
import { AssuranceExecution } from './assurance/execution.js';
import type { NodeContext } from './context.js';
import { DatabaseExecution } from './database/execution.js';
import { PoolExecution } from './pool/execution.js';
import { ServiceExecution } from './service/execution.js';
import { TaskExecution } from './task/execution.js';

/** The one place that chooses among the kinds of node. */
export function createExecution(node: GraphNode, context: NodeContext): Execution {
  if (node.kind === 'task') return new TaskExecution(node, context);
  if (node.kind === 'database') return new DatabaseExecution(node, context);
  if (node.pool) return new PoolExecution(node, node.pool, context);
  if (node.fix?.kind === 'start' || node.stopCommand !== undefined)
    return new ServiceExecution(node, context);
  return new AssuranceExecution(node, context);
}
