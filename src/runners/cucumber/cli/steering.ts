import { Writable } from 'node:stream';
import type { IRunConfiguration, ISourcesCoordinates } from '@cucumber/cucumber/api';
import { entryPath } from '../../../system/entry.js';
import { Link, runnerSettings } from '../../steered/inside/link.js';
import { ranksOf } from '../../steered/inside/plugins.js';
import { openInspectorIfAsked } from '../../steered/inside/worker.js';
import { hasPlugins } from '../formats.js';
import { factsOf, itemOf, withoutAssurances, type ScenarioItem } from './listing.js';
import { messageWriter } from './messages.js';
import { ResultReader } from './results.js';
import { apiIn, aroundRun, narrowScenarios } from './seams.js';

const defaultPaths = ['features/**/*.{feature,feature.md}'];

/** Lets assure choose among the scenarios that the command would run, and tells it their results. */
export function steer(home: string): void {
  const { replayFolder, partFolder, isWrapped } = runnerSettings();
  // A suite with no `command` may count on the variable that assure's own workers have.
  if (!isWrapped) process.env.CUCUMBER_WORKER_ID = process.env.ASSURE_WORKER ?? '0';
  const byPickle = new Map<string, ScenarioItem>();
  const uris = new Map<string, string>();
  let chosen: Set<string> | undefined;
  narrowScenarios(home, (candidate) => {
    const item = itemOf(candidate);
    byPickle.set(candidate.pickle.id, item);
    uris.set(item.ref, candidate.pickle.uri);
    return chosen?.has(item.ref) ?? true;
  });

  aroundRun(home, (runCucumber) => async (options, environment) => {
    const link = new Link();
    const { shard, ...sources } = options.sources;
    const unordered = { ...options.sources, order: 'defined' } as const;
    const { plan, errors } = await apiIn(home).loadSources(unordered, environment);
    const planned = new Set(plan.map(({ uri, location }) => `${uri}:${location.line}`));
    const all = withoutAssurances([
      ...new Map([...byPickle.values()].map((one) => [one.ref, one])).values(),
    ]);
    const items = shard
      ? all.filter(({ ref, test }) => planned.has(`${uris.get(ref)}:${test.line}`))
      : all;
    const facts = factsOf(items, options);
    for (const { uri, location, message } of errors.slice(0, 1))
      facts.refusal = `${uri}:${location.line} is not valid Gherkin: ${message}`;
    const refs = await link.chooseOrExit(items, facts);
    chosen = new Set(refs);
    openInspectorIfAsked();

    const inOrder = ranksOf(items, refs) ? refs.flatMap((ref) => uris.get(ref) ?? []) : [];
    const requireModules = [
      entryPath('cucumber-attempts.cjs'),
      ...(options.support.requireModules ?? []),
    ];
    const support = { ...options.support, requireModules };
    const own = { ...options, support, sources: withFilesFirst(inOrder, sources) };
    const results = new ResultReader(byPickle, chosen, options.runtime, link);
    const write = messageWriter([replayFolder ?? [], partFolder ?? []].flat());
    const stdout = replayFolder
      ? new Writable({ write: (_text, _, done) => done() })
      : environment.stdout;
    const result = await runCucumber(
      replayFolder ? withoutReports(own) : own,
      { ...environment, stdout },
      (envelope) => {
        write(envelope);
        results.read(envelope);
      },
    );
    if (hasPlugins(options)) results.excuseDropped();
    // Awaited, since `forceExit` would drop what has not been sent.
    await link.call('done');
    return result;
  });
}

/** A feature runs where a path first names it. The configured paths stay, for their lines. */
function withFilesFirst(uris: string[], sources: ISourcesCoordinates): ISourcesCoordinates {
  if (uris.length === 0) return sources;
  // cucumber-js reads every path as a glob, with no escape character.
  const patterns = [...new Set(uris)].map(
    (uri) => `./${uri.replaceAll('\\', '/').replace(/[[\]*?(){}]|(?<=^|\/)@/g, '?')}`,
  );
  const configured = sources.paths.length > 0 ? sources.paths : defaultPaths;
  return { ...sources, paths: [...patterns, ...configured] };
}

/** In a sandbox, the data files are still written: a script's next step often makes a page of them. */
function withoutReports(options: IRunConfiguration): IRunConfiguration {
  const { formats } = options;
  const { isSandboxed } = runnerSettings();
  const kept = Object.entries(formats.files).filter(
    ([, format]) => isSandboxed && /^(json|junit|message)$/.test(format),
  );
  const files = Object.fromEntries(kept);
  return { ...options, formats: { ...formats, stdout: 'rerun', files, publish: false } };
}
