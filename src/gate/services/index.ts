import { join } from 'node:path';
import type { GateContext } from '../context.js';
import { hasProcesses, ServiceRecords } from './records.js';

/** The absolute path of the log of an assurance's service, for as long as that service runs. */
export function liveServiceLog(
  name: string,
  {
    workspace,
    environment,
    environmentName,
  }: Pick<GateContext, 'workspace' | 'environment' | 'environmentName'>,
): string | undefined {
  const record = new ServiceRecords(workspace.root, environment.variables)
    .own()
    .find((one) => one.name === name && one.environment === environmentName && hasProcesses(one));
  return record?.log && join(workspace.root, record.log);
}
