import type { Envelope, Timestamp } from '@cucumber/messages';

/** What a scenario's test case and attempts said. `isOver` once its last attempt has ended. */
interface ScenarioMessages {
  envelopes: Envelope[];
  isOver: boolean;
}

/** What happened in several starts, as the messages of one run of `pickleIds` in their order. */
export function asOneRun(starts: Envelope[][], pickleIds: string[]): Envelope[] {
  const byPickle = new Map<string, ScenarioMessages>();
  const [before, after]: [Envelope[], Envelope[]] = [[], []];
  for (const envelopes of starts) {
    const owners = new Map<string | undefined, ScenarioMessages>();
    let hooks = before;
    for (const envelope of envelopes) {
      const { testCase, testCaseStarted, testCaseFinished } = envelope;
      const [message = {}] = Object.values(envelope) as Record<string, string | undefined>[];
      if (testCase) {
        const fresh = { envelopes: [], isOver: false };
        byPickle.set(testCase.pickleId, fresh);
        for (const id of [
          testCase.id,
          ...testCase.testSteps.flatMap((step) => step.pickleStepId ?? []),
        ])
          owners.set(id, fresh);
      }
      const parent = message.testCaseStartedId ?? message.testCaseId ?? message.pickleStepId;
      const owner = owners.get(testCase?.id ?? parent);
      owner?.envelopes.push(envelope);
      if (owner && testCaseStarted) owners.set(testCaseStarted.id, owner);
      if (owner && testCaseFinished) owner.isOver = !testCaseFinished.willBeRetried;
      if (testCaseStarted) hooks = after;
      if (envelope.testRunHookStarted ?? message.testRunHookStartedId) hooks.push(envelope);
    }
  }
  const scenarios = pickleIds
    .flatMap((id) => byPickle.get(id) ?? [])
    .filter(({ isOver }) => isOver);
  const all = starts.flat();
  const [started] = all.flatMap(({ testRunStarted }) => testRunStarted ?? []).sort(byTime);
  const ends = all.flatMap(({ testRunFinished }) => testRunFinished ?? []).sort(byTime);
  if (!started) return [];
  const success = ends.length === starts.length && ends.every((end) => end.success);
  return [
    { testRunStarted: started },
    ...before,
    ...scenarios.flatMap(({ envelopes }) => envelopes.slice(0, 1)),
    ...scenarios.flatMap(({ envelopes }) => envelopes.slice(1)),
    ...after,
    { testRunFinished: { timestamp: started.timestamp, ...ends.at(-1), success } },
  ];
}

function byTime(...[{ timestamp: a }, { timestamp: b }]: [Timed, Timed]): number {
  return a.seconds - b.seconds || a.nanos - b.nanos;
}

interface Timed {
  timestamp: Timestamp;
}
