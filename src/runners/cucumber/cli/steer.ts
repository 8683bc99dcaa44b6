// Steers cucumber-js 9 to 11.1 through two of its modules. Should either move, assure hears of no
// end, or of a scenario that it did not ask for, and fails the suite.
import { createRequire } from 'node:module';
import type * as Api from '@cucumber/cucumber/api';
import type { GherkinDocument, Pickle } from '@cucumber/messages';
import { scenariosIn } from '../syntax.js';
import type { ListedScenario, News, CliTask } from './protocol.js';
import { resultReader } from './results.js';

interface Candidate {
  gherkinDocument: GherkinDocument;
  pickle: Pickle;
}

interface PickleFilter {
  matches: (this: PickleFilter, candidate: Candidate) => boolean;
}

const defaultPaths = ['features/**/*.{feature,feature.md}'];

export function steer(
  bin: string,
  task: Exclude<CliTask, { kind: 'watch' }>,
  tell: (news: News) => Promise<void>,
): void {
  const load = createRequire(bin);
  const api = load('../lib/api/index.js') as typeof Api;
  const running = load('../lib/api/run_cucumber.js') as { runCucumber: typeof Api.runCucumber };
  const filter = (load('../lib/pickle_filter.js') as { default: { prototype: PickleFilter } })
    .default.prototype;

  const byPickle = new Map<string, ListedScenario>();
  const chosen = task.kind === 'run' ? new Set(task.scenarios) : undefined;
  const { matches } = filter;
  filter.matches = function (candidate): boolean {
    if (!matches.call(this, candidate)) return false;
    const scenario = scenarioOf(candidate);
    byPickle.set(candidate.pickle.id, scenario);
    return chosen?.has(scenario.key) ?? true;
  };

  const { runCucumber } = running;
  running.runCucumber = async (options, environment) => {
    if (task.kind === 'list') {
      const { errors } = await api.loadSources(options.sources, environment);
      await tell({
        type: 'listed',
        scenarios: [...byPickle.values()],
        parallel: options.runtime.parallel,
        errors: errors.map(({ uri, location, message }) => ({ uri, line: location.line, message })),
      });
      process.exit(0);
    }
    const { sources, runtime } = options;
    // A feature runs where a path first names it. The configured paths stay, for their lines.
    const configured = sources.paths.length > 0 ? sources.paths : defaultPaths;
    const paths = task.reorders ? [...patternsOf(task.scenarios), ...configured] : sources.paths;
    const read = resultReader(byPickle, runtime, (news) => void tell(news));
    const result = await runCucumber(
      { ...options, sources: { ...sources, paths } },
      environment,
      read,
    );
    // Awaited, since `forceExit` would drop what has not been sent.
    await tell({ type: 'ended' });
    return result;
  };
}

const linesByDocument = new WeakMap<GherkinDocument, Map<string, number>>();

function scenarioOf({ gherkinDocument, pickle }: Candidate): ListedScenario {
  const lineOf =
    linesByDocument.get(gherkinDocument) ??
    new Map(
      scenariosIn(gherkinDocument)
        .flatMap((one) => [one, ...one.examples.flatMap(({ tableBody }) => tableBody)])
        .map(({ id, location }) => [id, location.line]),
    );
  linesByDocument.set(gherkinDocument, lineOf);
  const lines = pickle.astNodeIds.flatMap((id) => lineOf.get(id) ?? []);
  const { uri, name, tags } = pickle;
  return { key: `${uri}:${lines.at(-1)}`, uri, name, lines, tags: tags.map((tag) => tag.name) };
}

/** cucumber-js reads every path as a glob, with no escape character. */
function patternsOf(keys: string[]): string[] {
  const uris = new Set(keys.map((key) => key.replace(/:\d+$/, '')));
  return [...uris].map(
    (uri) => `./${uri.replaceAll('\\', '/').replace(/[[\]*?(){}]|(?<=^|\/)@/g, '?')}`,
  );
}
