import type { Assurance, Variables } from '../../model/definitions.js';
import type { NodeContext } from '../context.js';
import type { ServiceName, ServiceRecord } from './records.js';
import type { Target } from './target.js';

/** The record of a service that is about to start. It has no processes yet, and never a secret. */
export function newRecord(
  { ports = [], stopCommand, graceMs }: Assurance,
  { workspace, environment }: NodeContext,
  service: ServiceName & { target?: Target },
): ServiceRecord {
  const { masker, root } = workspace;
  const plain = (values: Variables): Variables =>
    Object.fromEntries(
      Object.entries(values).filter(
        ([key, value]) => !masker.learn(key, value) && masker.mask(value) === value,
      ),
    );
  const chosen = Object.entries(environment.provided).filter(([variable]) =>
    ports.includes(variable),
  );
  return {
    version: 2,
    ...service,
    group: 0,
    processes: [],
    root,
    startedAt: new Date().toISOString(),
    ports: Object.fromEntries(chosen),
    graceMs,
    stop:
      stopCommand === undefined
        ? undefined
        : {
            command: stopCommand,
            variables: plain({ ...environment.declared(), ...environment.provided }),
          },
  };
}
