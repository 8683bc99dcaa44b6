// Verdicts from what the user's code wrote down, and from what is on the disk.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { newSnapshot, snapshotFile } from './lay-out.js';

const isPassing = ({ status }) => ['passed', 'flaky', 'skipped'].includes(status);

export function* judgeRun(round, run, allRecords) {
  if (run.hung) yield { promise: 'hang', evidence: `${run.name} did not end` };
  // The runners print frames of their own when a test fails.
  const frame = /^\s+at .*dist\/lib\/.*/m.exec(run.stderr);
  if (frame) yield { promise: 'stack trace', evidence: `${run.name}: ${frame[0].trim()}` };
  if (run.name.startsWith('stop')) return;
  const records = allRecords.filter((record) => record.run === run.name && record.kind === 'test');
  yield* judgeCounts(round, run, records);
  for (const { event, detail } of records)
    if (event === 'saw') yield* judgeRows(round, run, detail);
}

function* judgeCounts({ suite }, run, records) {
  const wrong = (promise, why) => ({ promise, evidence: `${run.name} exited ${run.code}: ${why}` });
  const report = reportOf(run);
  const results = report?.suites[0]?.tests ?? [];
  if (!report && typeof run.code === 'number') yield wrong('test lost', 'it printed no report');
  for (const file of suite.files) {
    // A file that was cut short has one result of its own, for the tests that it never told of.
    const isCutShort = results.some(
      (result) => result.id === `test/${file.name}.test.cjs` && !isPassing(result),
    );
    for (const test of file.tests) {
      const own = records.filter(({ name }) => name === test);
      const tries = own.filter(({ event }) => event === 'begin').length;
      const hasPassed = own.at(-1)?.event === 'end' && own.at(-1).detail === 'pass';
      const reported = results.filter(({ name }) => name === test);
      if (!hasPassed && (run.code === 0 || reported.some(isPassing)))
        yield wrong('false green', `${test} did not pass`);
      if (tries > 1 + suite.retry) yield wrong('counted twice', `${test} ran ${tries} times`);
      if (reported.length > 1) yield wrong('counted twice', `${test} has several results`);
      const isOwed = report && (run.code === 0 || tries > 0 || results.length > 0);
      if (isOwed && reported.length === 0 && !isCutShort)
        yield wrong('test lost', `${test} has no result`);
    }
  }
}

function reportOf({ stdout }) {
  try {
    return JSON.parse(stdout);
  } catch {
    return undefined;
  }
}

/** A row is named `run.shard.file.test`. A test may see those that share this many parts with its own. */
const sharedParts = { run: 2, file: 3, test: 4 };

function* judgeRows({ reset }, run, detail) {
  const [own, seen] = detail.split(' ');
  const [first, ...rows] = seen.split(',');
  if (first !== `version${run.version}`)
    yield { promise: 'wrong template', evidence: `${own} of version ${run.version} saw ${seen}` };
  const scopeOf = (row) => row.split('.').slice(0, sharedParts[reset]).join('.');
  if (rows.some((row) => scopeOf(row) !== scopeOf(own)) || (reset === 'test' && rows.length > 1))
    yield { promise: 'dirty data', evidence: `under reset: ${reset}, ${own} saw ${seen}` };
}

/** Only the snapshot may differ, and only by being whole and new. After a green run it must be. */
export function* judgeCheckout({ suite }, before, after, wasGreen) {
  for (const name of new Set([...before.keys(), ...after.keys()])) {
    const [was, is] = [before.get(name), after.get(name)];
    const updated = suite.sandbox && name === snapshotFile ? was.replace('old', newSnapshot) : was;
    if (is !== updated && (wasGreen || is !== was))
      yield {
        promise: 'checkout damaged',
        evidence: `${name} is ${JSON.stringify(is?.slice(0, 200))}`,
      };
  }
}

export function foldersIn(parent, prefix) {
  const within = (folder) => fs.readdirSync(folder).map((name) => join(folder, name));
  return within(parent)
    .filter((path) => path.startsWith(join(parent, prefix)))
    .flatMap(within);
}

function noteIn(folder, name) {
  try {
    return JSON.parse(fs.readFileSync(join(folder, name), 'utf8'));
  } catch {
    return {};
  }
}

/** What stays on purpose is one template for each version, and the sandboxes of checkouts that are there. */
export function* judgeFolders({ databases, scratch }, versions) {
  const left = (evidence) => ({ promise: 'folder left', evidence });
  const data = foldersIn(databases, 'assure-databases-');
  const others = data.filter((folder) => noteIn(folder, 'note.json').kind !== 'template');
  for (const folder of others) yield left(`${folder}, with ${fs.readdirSync(folder)}`);
  if (data.length - others.length > versions)
    yield left(`${data.length - others.length} templates`);
  for (const folder of foldersIn(scratch, 'assure-sandboxes-'))
    if (!fs.existsSync(noteIn(folder, 'sandbox.json').original ?? folder)) yield left(folder);
  for (const name of fs.readdirSync(scratch))
    if (!name.startsWith('assure-sandboxes-')) yield left(join(scratch, name));
}

/** Without this, an assure that always failed would keep every promise. */
export function mustBeGreen({ suite, fault }, run, struck) {
  if (suite.failing) return false;
  if (!struck || fault.kind === 'overlap alone') return true;
  // Until its tests start, a run may share a migration with the one that was struck.
  const isContained = /^(assure|shard) /.test(fault.kind) && /^(load|test) /.test(fault.on);
  return isContained && run !== struck;
}
