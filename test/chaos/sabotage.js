// Shows that each check of the fault run can fail: breaks a copy of assure, and expects it caught.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { repository } from '../support/project.js';
import { drawRound } from './draw.js';
import { playRound } from './round.js';

const under = (kind) => (round) => round.fault.kind === kind && round.fault.afterMs === undefined;
const together = ({ runs }) => runs.filter((run) => !run.spoils && run.delayMs === 0).length > 1;

const edited = (has) => (round) =>
  round.editsBetweenRuns &&
  round.fault.kind === 'stdout closed' &&
  round.suite.runner === 'command' &&
  has(round);
const hasService = ({ nodes }) => nodes.some(({ form }) => form === 'service');

/** The check, the file, its text and what replaces it, and the rounds that could show it. */
const sabotages = [
  ['false green', 'model/verdict.ts', 'green && tasks', 'tasks', under('worker killed')],
  [
    'needless fix',
    'system/process/ending.ts',
    ': cannotTell(message)',
    ': no(message)',
    under('check killed'),
  ],
  ['needless fix', 'nodes/life-cycle.ts', "again.kind === 'unmet' ?", 'again ?', together],
  [
    'fixed twice at once',
    'nodes/fix-lock.ts',
    '`fix ${label}`',
    '`${process.pid}`',
    (round) => together(round) && round.nodes[0].disruptive === false,
  ],
  [
    'held twice',
    'store/record-store.ts',
    'withoutParentShares(claimsIn(records))',
    '[]',
    (round) => together(round) && round.pool?.checked === false && !round.nodes[0].disruptive,
  ],
  [
    'held twice',
    'app/copy-leaser.ts',
    '`the workers of ${context.project}`',
    '`${process.pid}`',
    (round) => together(round) && !round.pool && round.nodes.some(({ perWorker }) => perWorker),
  ],
  [
    'stale green',
    'fingerprint/last-success.ts',
    'changesSince(record.fingerprint, now)',
    '[]',
    edited(({ task }) => task),
  ],
  [
    'stale green',
    'nodes/service/freshness.ts',
    'if (!first) return doubt;',
    'return doubt;',
    edited(hasService),
  ],
  [
    'stale green',
    'nodes/database/template.ts',
    /private digestOf.*/,
    "private digestOf() { return 'a'.repeat(16); } private unused() {",
    edited(({ database }) => database),
  ],
  [
    'stale green',
    'suite/machines/origins.ts',
    'if (!difference) continue;',
    'continue;',
    (round) =>
      round.sharded &&
      round.task &&
      under('source edited')(round) &&
      round.fault.on === 'test' &&
      round.runs.some(({ delayMs }) => delayMs > 1000),
  ],
  [
    'needless repeat',
    'nodes/task/execution.ts',
    'if (freshness?.isFresh)',
    'if (false)',
    (round) => round.task && round.fault.kind === 'stdout closed',
  ],
  ['process left', 'system/cleanup/watchdog.ts', '[ -z "$groups" ]', 'true', under('run SIGKILL')],
  ['file left', 'system/cleanup/watchdog.ts', '[ -z "$folder" ]', 'true', under('run SIGKILL')],
  ['lock left', 'store/heartbeat.ts', 'await this.backend.erase();', '', together],
  ['hang', 'system/cleanup/signals.ts', 'controller.abort(', 'void (', under('run SIGINT')],
  [
    'stack trace',
    'cli/streams.ts',
    'if (codeOf(error)',
    'if (console.error(error)',
    under('stdout closed'),
  ],
  [
    'false red',
    'system/logs/log.ts',
    'this.unwritable = true;',
    'throw error;',
    under('.assure full'),
  ],
  [
    'next run fails',
    'system/files/state-folder.ts',
    /catch \{\s+return undefined/,
    'catch (error) { if (error instanceof SyntaxError) throw error',
    under('state files cut'),
  ],
];

function breakCopy(copy, file, text, replacement) {
  for (const part of ['src', 'bin', 'tasks', 'package.json', 'tsconfig.json']) {
    fs.cpSync(join(repository, part), join(copy, part), { recursive: true });
  }
  const path = join(copy, 'src', file);
  const whole = fs.readFileSync(path, 'utf8');
  const broken = whole.replace(text, () => replacement);
  if (broken === whole) throw new Error(`src/${file} no longer has ${text}`);
  fs.writeFileSync(path, broken);
  // The types need not hold in a copy that is broken on purpose, so the build gets none to make.
  const compilerOptions = { outDir: 'dist/types', types: [], lib: ['es5'], skipLibCheck: true };
  const nothing = { files: ['nothing.ts'], compilerOptions };
  fs.writeFileSync(join(copy, 'nothing.ts'), '');
  fs.writeFileSync(join(copy, 'tsconfig.types.json'), JSON.stringify(nothing));
  execFileSync(process.execPath, ['tasks/build.js'], { cwd: copy, stdio: 'inherit' });
}

async function firstCatch(check, suits, product) {
  for (let seed = 1, tries = 0; tries < 12; seed++) {
    const round = drawRound(seed);
    if (!suits(round)) continue;
    tries++;
    const { broken } = await playRound(round, { product, hangMs: 20_000 });
    const found = broken.find(({ promise }) => promise === check);
    if (found) return `caught in try ${tries}, seed ${seed}: ${found.evidence}`;
  }
}

const wanted = process.argv.slice(2);
for (const [check, file, text, replacement, suits] of sabotages) {
  if (wanted.length > 0 && !wanted.includes(check)) continue;
  const copy = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'assure-sabotage-')));
  try {
    fs.symlinkSync(join(repository, 'node_modules'), join(copy, 'node_modules'));
    breakCopy(copy, file, text, replacement);
    const caught = await firstCatch(check, suits, copy);
    console.log(`${check} (src/${file}): ${caught ?? 'MISSED'}`);
    if (!caught) process.exitCode = 1;
  } finally {
    fs.rmSync(copy, { recursive: true, force: true });
  }
}
