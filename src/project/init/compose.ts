// An assurance for each service of the project's Compose file.
import { basename, dirname, join, posix } from 'node:path';
import { globSync } from 'tinyglobby';
import { messageOf } from '../../model/failure.js';
import { namePattern } from '../../schema/shapes.js';
import { findFiles, usualTestFiles } from '../../suite/find-files.js';
import { portablePath } from '../../system/files/io.js';
import type { ProbeConfig } from '../config-types.js';
import { readScript } from './choose-scripts.js';
import {
  defaultComposeFiles,
  readCompose,
  type ComposeProject,
  type ComposeService,
} from '../compose/read.js';
import type { Draft } from './draft.js';
import { textIn, type Package } from './packages.js';
import { configOf } from './runner-settings.js';
import { callsIn, linesIn, stepsIn, type Step } from './steps.js';

/** Images that an app stands on. Any other may be the app itself, or a page for people. */
const backing =
  /(^|\/)(postgres(ql)?|postgis|pgvector|timescaledb(-ha)?|cockroach|mysql(-server)?|mariadb|mssql\/server|mongo(db)?(-community-server)?|redis(-stack(-server)?)?|valkey|memcached|rabbitmq|nats|(cp-)?kafka|elasticsearch|opensearch|meilisearch|typesense|clickhouse-server|minio|localstack|dynamodb-local|mailpit|mailhog|maildev)([:@]|$)/;
const usualFiles = ['', '{docker,.docker,.devcontainer,infra,deploy,dev,test,tests,e2e}/'].flatMap(
  (folder) =>
    ['', '[.-]*'].map((variant) => `${folder}{docker-compose,compose}${variant}.{yaml,yml}`),
);

/** Returns the name of the first PostgreSQL among them. */
export function addServices(
  root: string,
  top: Package,
  scripts: Step[],
  draft: Draft,
): string | undefined {
  const { project, flags = [] } = chooseProject(root, top, scripts, draft) ?? {};
  if (!project) return undefined;
  const lines = linesIn(...scripts);
  const configs = scripts
    .flatMap(callsIn)
    .map((call) => configOf(root, call))
    .join('\n');
  const startsApp = /\b(webServer|wait-on|start-server-and-test|start-test)\b/.test(
    configs + lines,
  );
  // A test command that starts containers itself goes on doing so.
  const startsContainers = /\bdocker\b/.test(lines);
  const isUsed = startsContainers
    ? () => false
    : portUse(root, scripts, `${lines}\n${configs}`, draft);
  const command = [
    'docker compose',
    ...flags.map((word) => (/^[\w./-]+$/.test(word) ? word : JSON.stringify(word))),
  ].join(' ');
  const source = project.files.map((file) => portablePath(root, file)).join(' and ');
  const written = project.files.map((file) => textIn(root, file)).join('\n');
  let postgres: string | undefined;
  for (const service of project.services) {
    const isBacking = isBackingService(service);
    // An image of the app would answer in place of the server that the tests start.
    if (!namePattern.test(service.name) || (startsApp && !isBacking)) continue;
    const used = isBacking ? service.ports.findLast(isUsed) : undefined;
    const port =
      used ?? service.ports.findLast(({ target }) => target === service.ports[0]?.target);
    if (!port) continue;
    const host = /^(?!127\.0\.0\.1$)[1-9][\d.]+$/.test(port.host ?? '') ? port.host : 'localhost';
    const address = `${host}:${port.published}`;
    const fix = {
      run: `${command} up -d --wait ${service.name}`,
      stop: `${command} stop ${service.name}`,
    };
    const name = draft.addAssurance(
      service.name,
      {
        check: checkOf(service, address, written),
        fix,
        wait: '30s',
        ...(!used && { onDemand: true }),
      },
      `on ${address}, from ${source}${used ? ', whose port the tests name' : ', "onDemand"'}`,
    );
    if (!used && isBacking && !startsContainers) draft.optional.push(name);
    draft.mayGain ||= [5432, 3306, 27017, 6379].includes(port.target);
    if (port.target === 5432) postgres ??= name;
  }
  return postgres;
}

/** Tells whether the tests name a port. In doubt they do not, since `npm test` requires nothing. */
function portUse(
  root: string,
  scripts: Step[],
  settings: string,
  { leavesTestsOut }: Draft,
): (port: { published: number; target: number }) => boolean {
  const endToEnd = /e2e|integration|playwright|cucumber|features|migrat|seed|\.env|config\/test/;
  const isEndToEnd = scripts.flatMap(stepsIn).some(({ text }) => endToEnd.test(text));
  const folders = new Set(scripts.flatMap(callsIn).map(({ owner }) => join(root, owner.folder)));
  const globs = [
    ...usualTestFiles,
    'features/**/*.?([cm])[jt]s',
    '.env.{test,e2e}*',
    'config/test.*',
  ];
  const files = [...folders].flatMap((cwd) =>
    findFiles(globs, cwd).map((file) => ({
      isUnit: !endToEnd.test(file),
      text: textIn(cwd, file),
    })),
  );
  return ({ published, target }) => {
    const named = new RegExp(
      `((localhost|127\\.0\\.0\\.1):|(port|connect)\\W{1,6})${published}(?!\\d)`,
      'i',
    );
    // Unit tests write a server's usual port in addresses that they never connect to.
    const isTelling = published !== target;
    return (
      ((isEndToEnd || isTelling) && named.test(settings)) ||
      files.some(
        ({ isUnit, text }) =>
          (isUnit ? isTelling && !leavesTestsOut : isEndToEnd) && named.test(text),
      )
    );
  };
}

function isBackingService({ image = '', settings }: ComposeService): boolean {
  return backing.test(image) && !settings.build;
}

/** The first way to call Compose that publishes a server's port: the test command's, one for tests, a script's, the usual one. */
function chooseProject(
  root: string,
  top: Package,
  scripts: Step[],
  draft: Draft,
): { project: ComposeProject; flags: string[] } | undefined {
  const flagsIn = (steps: Step[]): string[][] =>
    steps
      .flatMap(stepsIn)
      .filter(
        ({ owner, text }) =>
          owner.folder === '.' && /^docker[ -]compose [^$&|;]*\bup\b[^&|;]*$/.test(text),
      )
      .map(({ text }) =>
        text
          .replace(/\sup\b.*/, '')
          .matchAll(/ (-[fp]|--(?:file|env-file|profile|project-name))[ =]['"]?([^\s'"]+)/g),
      )
      .map((all) => [...all].flatMap(([, flag = '', value = '']) => [flag, value]));
  const ofScripts = flagsIn(Object.keys(top.scripts).map((name) => readScript(root, top, name)));
  const ofFiles = globSync(usualFiles, { cwd: root })
    .filter((file) => !file.includes('.override.'))
    .sort(
      (a, b) =>
        Number(a.includes('/')) - Number(b.includes('/')) ||
        a.length - b.length ||
        a.localeCompare(b),
    )
    .map((file) => {
      const usual = defaultComposeFiles(join(root, dirname(file))).map((name) =>
        posix.join(dirname(file), name),
      );
      const named = (files: string[]): string[] => files.flatMap((one) => ['-f', one]);
      if (file === usual[0]) return file === basename(file) ? [] : named(usual);
      return named(usual[0] && !standsAlone(root, file) ? [usual[0], file] : [file]);
    });
  const all = [...ofScripts, ...ofFiles].filter((flags) => !/prod|staging/.test(flags.join(' ')));
  const forTests = all.filter((flags) => /test|e2e/.test(flags.join(' ')));
  let fallback: ReturnType<typeof chooseProject>;
  for (const flags of [...flagsIn(scripts), ...forTests, ...all]) {
    const valuesOf = (flag: RegExp): string[] =>
      flags.filter((_, at) => flag.test(flags[at - 1] ?? ''));
    const files = valuesOf(/^(-f|--file)$/);
    const title = files.join(' and ') || (defaultComposeFiles(root)[0] ?? 'Compose');
    try {
      const project = readCompose(root, {
        files,
        envFiles: valuesOf(/^--env-file$/),
        profiles: valuesOf(/^--profile$/),
      });
      const unset = `Compose finds no value for ${project.unset.join(', ')} in ${title}, so a service whose port depends on that is left out.`;
      const lacksPort = project.services.some(
        ({ settings, ports }) => settings.ports && ports.length === 0,
      );
      if (project.unset.length > 0 && lacksPort) draft.notes.add(unset);
      const published = project.services.filter(({ ports }) => ports.length > 0);
      if (published.some(isBackingService)) return { project, flags };
      if (published.length > 0) fallback ??= { project, flags };
    } catch (error) {
      draft.notes.add(`Nothing was taken from ${title}: ${messageOf(error)}.`);
    }
  }
  return fallback;
}

/** False for an overlay, whose services take their images from the usual file. */
function standsAlone(root: string, file: string): boolean {
  try {
    return readCompose(root, { files: [file] }).services.length > 0;
  } catch {
    return false;
  }
}

/** Docker accepts connections before the server behind it does. `--wait` waits for a health check. */
function checkOf(
  { image = '', environment, settings }: ComposeService,
  address: string,
  written: string,
): ProbeConfig {
  const kind = settings.healthcheck ? '' : (backing.exec(image)?.[2] ?? '');
  if (
    /^(redis|valkey)$/.test(kind) &&
    !/pass|\.conf/i.test(JSON.stringify([settings.command, environment]))
  )
    return { redis: `redis://${address}` };
  const {
    POSTGRES_USER: user,
    POSTGRES_PASSWORD: password,
    POSTGRES_HOST_AUTH_METHOD: method,
  } = environment;
  // A password that only an env file has must stay out of a config that is committed.
  const isOpen = password ? written.includes(password) : method === 'trust';
  if (!/^(postgres|postgis|pgvector|timescaledb)$/.test(kind) || !isOpen) return { tcp: address };
  const login = [user || 'postgres', password || []].flat().map(encodeURIComponent).join(':');
  return { postgres: `postgres://${login}@${address}/postgres` };
}
