// Playwright merges blobs as runs of their own: a project, and a set-up test, would then show once
// for each shard. So the shards' events are first joined into those of one run.

/** A project, a file or a `describe`; or with `testId`, a test. */
interface BlobEntry {
  testId?: string;
  name?: string;
  title?: string;
  location?: object;
  suites?: BlobEntry[];
  entries?: BlobEntry[];
}

export interface BlobAttachment {
  path?: string;
}

export interface BlobEvent {
  method: string;
  params?: {
    testId?: string;
    test?: { testId: string; expectedStatus: string };
    config?: { metadata?: { actualWorkers?: number } };
    project?: BlobEntry;
    attachments?: BlobAttachment[];
    result?: {
      status?: string;
      startTime?: number;
      duration?: number;
      workerIndex?: number;
      parallelIndex?: number;
      attachments?: BlobAttachment[];
    };
  };
}

const statusesFromWorst = ['failed', 'timedout', 'interrupted', 'passed'];

export const testIdOf = ({ params }: BlobEvent): string | undefined =>
  params?.testId ?? params?.test?.testId;

/** `order` has the ids of the tests as they are written. */
export function joinBlobs(blobs: BlobEvent[][], order: string[]): BlobEvent[] {
  const named = (method: string): BlobEvent[] =>
    blobs.flat().filter((one) => one.method === method);
  const [first = []] = blobs;
  const ranks = new Map(order.map((id, rank) => [id, rank]));
  const projects = joinEntries(
    named('onProject').flatMap(({ params }) => params?.project ?? []),
    ranks,
  );
  const tellers = tellersOf(blobs);
  const once = /^on(BlobReportMetadata|Configure|Project|Begin|End|Exit)$/;
  let workers = 0;
  const middle = blobs.flatMap((events) => {
    const own = events.filter((event) => {
      const id = testIdOf(event);
      return !once.test(event.method) && (id === undefined || tellers.get(id) === events);
    });
    workers += renumberWorkers(own, workers);
    return own;
  });
  const rankOf = (event: BlobEvent): number => ranks.get(testIdOf(event) ?? '') ?? ranks.size;
  middle.sort((a, b) => rankOf(a) - rankOf(b));
  const [own, ...others] = named('onConfigure').flatMap(
    ({ params }) => params?.config?.metadata ?? [],
  );
  for (const { actualWorkers = 0 } of others)
    if (own?.actualWorkers) own.actualWorkers += actualWorkers;
  return [
    ...first.filter(({ method }) => /^on(BlobReportMetadata|Configure)$/.test(method)),
    ...projects.map((project) => ({ method: 'onProject', params: { project } })),
    { method: 'onBegin' },
    ...middle,
    endOf(named('onEnd').flatMap(({ params }) => params?.result ?? [])),
  ];
}

/** Which blob tells of each test. For one that several shards ran: the first in which it failed. */
function tellersOf(blobs: BlobEvent[][]): Map<string, BlobEvent[]> {
  const tellers = new Map<string, BlobEvent[]>();
  const failed = new Set<string>();
  for (const events of blobs) {
    for (const { method, params: { test, result } = {} } of events) {
      if (method !== 'onTestEnd' || !test || failed.has(test.testId)) continue;
      if (result?.status !== test.expectedStatus) failed.add(test.testId);
      if (failed.has(test.testId) || !tellers.has(test.testId)) tellers.set(test.testId, events);
    }
  }
  return tellers;
}

/** Returns how many workers these events had. */
function renumberWorkers(events: BlobEvent[], first: number): number {
  let count = 0;
  for (const { method, params: { result = {} } = {} } of events) {
    const { workerIndex = -1, parallelIndex = 0 } = result;
    if (method !== 'onTestBegin' || workerIndex < 0) continue;
    count = Math.max(count, workerIndex + 1);
    Object.assign(result, {
      workerIndex: first + workerIndex,
      parallelIndex: first + parallelIndex,
    });
  }
  return count;
}

function joinEntries(entries: BlobEntry[], ranks: Map<string, number>): BlobEntry[] {
  const byKey = new Map<string, BlobEntry[]>();
  for (const entry of entries) {
    const key = entry.testId ?? JSON.stringify([entry.name, entry.title, entry.location]);
    byKey.set(key, [...(byKey.get(key) ?? []), entry]);
  }
  const rankOf = ({ testId, suites, entries: inner = suites }: BlobEntry): number =>
    inner?.[0] ? rankOf(inner[0]) : (ranks.get(testId ?? '') ?? ranks.size);
  return [...byKey.values()]
    .map((same) => {
      const joined = { ...same[0] };
      for (const list of ['suites', 'entries'] as const)
        joined[list] &&= joinEntries(
          same.flatMap((one) => one[list] ?? []),
          ranks,
        );
      return joined;
    })
    .sort((a, b) => rankOf(a) - rankOf(b));
}

function endOf(results: { status?: string; startTime?: number; duration?: number }[]): BlobEvent {
  const startTime = Math.min(...results.map((one) => one.startTime ?? 0));
  const endTime = Math.max(...results.map((one) => (one.startTime ?? 0) + (one.duration ?? 0)));
  const status = statusesFromWorst.find((worst) => results.some((one) => one.status === worst));
  return {
    method: 'onEnd',
    params: { result: { status, startTime, duration: endTime - startTime } },
  };
}
