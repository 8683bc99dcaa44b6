// `--stop`: ends what one run started.
import type { KnownSecrets } from '../../system/logs/masker.js';
import type { Variables } from '../../model/definitions.js';
import { openMachineStore } from '../../store/open.js';
import type { Store } from '../../store/store.js';
import {
  isSameService,
  newestFirst,
  usageLockOfService,
  ServiceRecords,
  type ServiceRecord,
} from './records.js';
import { describeStop, stopService, type StopContext } from './stop.js';

/** What a run tells service-stopper.main.ts of each service that it starts. */
export interface StartedService {
  record: ServiceRecord;
  env: Variables;
  secrets: KnownSecrets;
}

/** Stops each unless another run relies on it, or has replaced it. `waitMs` is how long to wait for such a run. */
export async function stopUnlessUsed(
  started: ServiceRecord[],
  context: StopContext,
  waitMs: number = 0,
): Promise<void> {
  const { root, workspace, env } = context;
  const store = await openMachineStore({ root, env, times: { waitMs, expiryMs: 10_000 } });
  try {
    for (const record of newestFirst(started)) {
      const { level, text } = (await stopOne(record, store, context)) ?? {};
      if (level && text) workspace.emit({ type: 'notice', level, text });
    }
  } finally {
    await store.close();
  }
}

async function stopOne(
  started: ServiceRecord,
  store: Store,
  context: StopContext,
): Promise<{ level: 'info' | 'warning'; text: string } | undefined> {
  let users: string | undefined;
  const claim = { purpose: `stopping ${started.name}`, locks: [usageLockOfService(started)] };
  const hold = await store
    .acquire(claim, {
      signal: new AbortController().signal,
      onWait: (holders) => (users = holders),
    })
    .catch(() => undefined);
  if (!hold && users)
    return { level: 'info', text: `${started.name} was left running for ${users}.` };
  try {
    const record = new ServiceRecords(context.root, context.env)
      .own()
      .find((one) => isSameService(one, started) && one.startedAt === started.startedAt);
    if (!record) return undefined;
    const stopped = await stopService(record, context);
    return {
      level: stopped.killed || stopped.message ? 'warning' : 'info',
      text: describeStop(stopped),
    };
  } finally {
    await hold?.release();
  }
}
