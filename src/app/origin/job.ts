// Tells one job from another, while the machines of one job, and its reruns, look alike.
import { join } from 'node:path';
import { scriptsNamedIn, readSmallFile } from '../../fingerprint/named-scripts.js';
import type { Variables } from '../../model/definitions.js';
import { variablesReadIn } from '../../model/expand.js';
import type { JobTraits } from '../../model/origin.js';
import { runnerOf } from '../../runners/index.js';
import { runIdOfCi } from '../../suite/machines/ci.js';
import { digest } from '../../system/files/digest.js';
import { portablePath } from '../../system/files/io.js';
import { codeExtensions, isCode } from '../../system/git/path-kinds.js';
import { hidePasswords } from '../../system/logs/secret-forms.js';
import type { TestRun } from '../run-tests/context.js';
import type { Plan } from '../run-tests/suite-plan.js';
import { valuesOf } from '../run-tests/request.js';
import type { Checkout } from './checkout.js';
import type { JobIdentity } from './origin.js';

/** Variables that differ between the machines of one job, or between its attempts. */
const ofOneMachine = [
  /(?:^|_)(?:\w*PORT(?<!REPORT|IMPORT|EXPORT|SUPPORT|VIEWPORT|TRANSPORT)|WORKERS?|SHARD|SLOT|MACHINE|HOSTNAME|PID|ATTEMPT|TE?MP|(?:TMP)?DIR|HOME|SESSION_TOKEN|(?:NODE|JOB|MATRIX)_(?:INDEX|ID))(?:_|$)/i,
  /^(?:GITHUB_|GITLAB_|CIRCLE|BUILDKITE|RUNNER_|ACTIONS_|ASSURE_|XDG_|SSH_|npm_)/,
  /^CI_(?:JOB|NODE|RUNNER|CONCURRENT|BUILDS?|REGISTRY|REPOSITORY|DEPENDENCY|SERVER)_/,
  /^(?:_|PATH|PWD|OLDPWD|INIT_CWD|USER|LOGNAME|SHELL|SHLVL|TERM|DISPLAY|DEBUG|INDEX|NODE|INVOCATION_ID|JOURNAL_STREAM|ImageVersion)$/i,
];

/** To be called before the gate, since what that provides is each machine's own. */
export async function describeJob(
  run: TestRun,
  plan: Plan,
  checkout: Checkout,
): Promise<JobIdentity> {
  const { settings, environment, workspace } = run.session;
  const { options, selection } = run.request;
  const { root } = settings;
  const env = environment.variables;
  const salt = JSON.stringify([settings.project, checkout.revision.commit]);
  const digests = (facts: Record<string, unknown>): JobTraits =>
    Object.fromEntries(
      Object.entries(facts).map(([name, value]) => [
        name,
        digest(salt + name + portable(JSON.stringify(value ?? null), root)),
      ]),
    );
  // Whoever gives an id says that these machines belong together. A CI service's id says less.
  const guessed = options.runId === undefined && runIdOfCi(env) !== undefined;
  const declared = declaredValues(run);
  const mentioned = guessed ? await mentionedValues(run, plan, checkout) : {};
  const isSecret = ([, value]: [string, string]): boolean =>
    !value.includes('://') && workspace.masker.mask(value) !== value;
  const open = Object.entries({ ...mentioned, ...declared }).filter((one) => !isSecret(one));
  const traits = digests({
    ...Object.fromEntries(open),
    'the arguments': [options.args ?? [], options.retry],
    ...(guessed && {
      'the system': [process.platform, process.arch],
      'the Node version': parseInt(process.versions.node),
      'the folder': portablePath(checkout.top, root),
    }),
  });
  const paths = selection.paths.map(({ path, lines }) => [portablePath(root, path), lines]);
  return {
    traits,
    traitsOfQueue: (suite) => ({
      ...traits,
      ...digests({
        ...declared,
        'the code': checkout.revision,
        "the suite's config": { ...(suite.config as object), workers: undefined },
        "the runner's flags": Object.keys(runnerOf(suite).flags ?? {})
          .filter((flag) => flag !== 'format')
          .map((flag) => valuesOf(options, flag)),
        ...(guessed && { 'the selection': { ...selection, paths } }),
      }),
    }),
  };
}

/** Without the checkout's own folder, or the port of a server on this machine. */
function portable(json: string, root: string): string {
  return json
    .replaceAll(JSON.stringify(root).slice(1, -1), '.')
    .replace(/(\blocalhost|\b127\.0\.0\.1|\b0\.0\.0\.0|\[::1\]):\d+/g, '$1');
}

function isOfJob(name: string): boolean {
  return !ofOneMachine.some((pattern) => pattern.test(name));
}

/** `db_${WORKER}` counts as it is written, and what it refers to counts by itself. */
function declaredValues({ session: { settings, environment } }: TestRun): Variables {
  const values: Variables = {};
  const written = environment.asWritten();
  const names = new Set(written.keys());
  for (const { config } of settings.suites ?? []) {
    for (const name of variablesReadIn(JSON.stringify(config))) names.add(name);
  }
  for (const name of names) {
    const value = environment.isReal(name) ? environment.variables[name] : written.get(name);
    if (value === undefined || !isOfJob(name)) continue;
    values[name] = hidePasswords(value);
    if (value === written.get(name)) for (const read of variablesReadIn(value)) names.add(read);
  }
  return values;
}

/**
 * The real environment's variables that the project's code names. Nothing else shows the inputs of
 * a reusable workflow, or which leg of a matrix this is.
 */
async function mentionedValues(
  { session: { settings, environment } }: TestRun,
  plan: Plan,
  { repository, revision, top }: Checkout,
): Promise<Variables> {
  const { root } = settings;
  const real = Object.entries(environment.variables).filter(
    ([name]) => /^[A-Z][A-Z\d_]+$/.test(name) && environment.isReal(name) && isOfJob(name),
  );
  if (real.length === 0) return {};
  const patterns = real.flatMap(([name]) => ['-e', name]);
  const places = [...codeExtensions.map((extension) => `*.${extension}`), '*package.json'];
  const grep = ['grep', '-ohwIF', '--no-color', '--no-line-number', '--no-column'];
  const testFiles = new Set(
    plan.flatMap(({ planned }) => planned.flatMap(({ file }) => file ?? [])),
  );
  const texts = [
    (await repository?.ask([...grep, ...patterns, '--', ...places], root)) ?? '',
    // git searches only what it tracks.
    ...Object.keys(revision.changes).flatMap((path) =>
      isCode(path) ? readSmallFile(join(top, path)) : [],
    ),
    ...plan.flatMap(({ suite }) => scriptsNamedIn(JSON.stringify(suite.config ?? ''), suite.cwd)),
    ...[...testFiles].map((file) => readSmallFile(join(root, file))),
  ];
  const words = new Set(texts.flatMap((text) => text.match(/\b[A-Z][A-Z\d_]+\b/g) ?? []));
  return Object.fromEntries(
    real.filter(([name]) => words.has(name)).map(([name, value]) => [name, hidePasswords(value)]),
  );
}
