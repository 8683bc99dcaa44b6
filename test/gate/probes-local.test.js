import { chmodSync } from 'node:fs';
import { expect, test } from 'vitest';
import { versionIn } from '../../src/gate/probes/version.ts';
import { project } from '../support/project.js';
import { expectAnswers } from './probe-cases.js';

test('env, file and disk say what they expected and what they found', async () => {
  const app = project({
    'notes.txt': Buffer.from('\uFEFFone\r\ncafé\r\n', 'utf16le'),
    // The word straddles two of the pieces in which a large file is read.
    'large.log': `${'x'.repeat(9 * 2 ** 20 - 3)}needle`,
  });
  Object.assign(app.env, { FULL: 'notes', BLANK: '' });
  // prettier-ignore
  await expectAnswers(app, [
    [{ env: ['FULL'] }, 'held'],
    [{ env: ['FULL', 'BLANK', 'toString'] }, 'unmet', 'found BLANK empty, toString unset'],
    [{ file: '${FULL}.${ENDING:-txt}', contains: 'one\ncafé' }, 'held'],
    [{ file: 'node_modules' }, 'held'],
    [{ file: 'notes.txt/below' }, 'unmet', 'expected notes.txt/below to exist'],
    [{ file: 'notes.txt', contains: 'two' }, 'unmet', 'to contain "two", found 24 bytes without it'],
    [{ file: '.', contains: 'a' }, 'unmet', 'found a folder'],
    [{ file: 'large.log', contains: 'needle' }, 'held'],
    [{ file: 'large.log', contains: 'thread' }, 'unmet'],
    [{ file: '${MISSING}/a' }, 'error', 'the variable MISSING is not set'],
    [{ file: '${BLANK}' }, 'error', '${BLANK} is empty'],
    [{ file: 'notes.txt', contains: '${BLANK}' }, 'error', '${BLANK} is empty'],
    [{ disk: 'not/made/yet', free: '1KiB' }, 'held', /^[\d.]+[KMGT]iB free$/],
    [{ disk: '.', free: '999999TB' }, 'unmet', /expected 999999TB free at \., found [\d.]+[KMGT]B/],
    [{ disk: '.', free: '${FULL}' }, 'error', '"notes" is not a size'],
  ]);
});

test('tool finds programs, asks each in its own way and compares versions', async () => {
  const tools = {
    java: `[ "$1" = -version ] && echo 'openjdk version "1.8.0_392"' >&2`,
    go: '[ "$1" = version ] && echo go version go1.22 linux/amd64',
    mute: 'echo hello',
    picky: 'echo unknown option; exit 2',
    shim: 'echo not installed; exit 127',
    stuck: 'exec sleep 600',
  };
  const app = project({ 'node_modules/.bin/plain': 'no run bit' });
  for (const [name, body] of Object.entries(tools)) {
    app.write({ [`node_modules/.bin/${name}`]: `#!/bin/sh\n${body}\n` });
    chmodSync(app.path(`node_modules/.bin/${name}`), 0o755);
  }
  // prettier-ignore
  await expectAnswers(app, [
    [{ tool: process.execPath, version: '>=20' }, 'held', process.versions.node],
    [{ tool: 'git', version: '<1' }, 'unmet', /expected git <1, found \d+\.\d+/],
    [{ tool: 'stuck' }, 'held'],
    [{ tool: 'plain' }, 'unmet', 'found no such program on PATH'],
    [{ tool: 'java', version: '8' }, 'held', '1.8.0'],
    [{ tool: 'java', version: '1.8' }, 'held'],
    [{ tool: 'java', version: '>=11' }, 'unmet'],
    [{ tool: 'go', version: '>=1.21 <1.23' }, 'held', '1.22'],
    [{ tool: 'go', version: '1.2' }, 'unmet', 'expected go 1.2, found 1.22'],
    [{ tool: 'go', version: '>=new' }, 'error', 'is not a semver range'],
    [{ tool: 'mute', version: '1' }, 'error', 'gave no version: hello'],
    [{ tool: 'picky', version: '1' }, 'error', 'exited with code 2 and printed unknown option'],
    [{ tool: 'shim', version: '1' }, 'unmet', 'not installed'],
    [{ tool: 'stuck', version: '1' }, 'error', 'timed out after 100ms', { timeout: { check: 100 } }],
  ]);
});

// prettier-ignore
test.each([
  ['git', 'git version 2.39.3 (Apple Git-146)', '2.39.3'],
  ['git', 'git version 2.43.0.windows.1', '2.43.0'],
  ['python3.11', 'Python 3.11.0rc1', '3.11.0'],
  ['java', 'Picked up JAVA_TOOL_OPTIONS: -Dx=1.5\nopenjdk version "21" 2023-09-19\nOpenJDK Runtime Environment (build 21+35)', '21'],
  ['java', 'openjdk version "22-ea" 2024-03-19\nOpenJDK 64-Bit Server VM (build 22-ea+5, mixed mode)', '22'],
  ['go', 'go version go1.21.5 darwin/arm64', '1.21.5'],
  ['psql', 'psql (PostgreSQL) 15.4 (Debian 15.4-2.pgdg120+1)', '15.4'],
  ['psql', 'psql (PostgreSQL) 17beta1', '17'],
  ['gcc', 'gcc (Ubuntu 9.4.0-1ubuntu1~20.04.2) 9.4.1', '9.4.1'],
  ['redis-server', 'Redis server v=7.0.15 sha=00000000:0 malloc=jemalloc-5.3.0', '7.0.15'],
  ['docker', 'Docker version 24.0.7, build afdd53b', '24.0.7'],
  ['ruby', 'ruby 3.1.2p20 (2022-04-12 revision 4491bb740a) [x86_64-linux-gnu]', '3.1.2'],
  ['perl', '\nThis is perl 5, version 36, subversion 0 (v5.36.0) built for x86_64-linux', '5.36.0'],
  ['ssh', 'OpenSSH_9.2p1 Debian-2, OpenSSL 3.0.11 19 Sep 2023', '9.2'],
  ['jq', 'jq-1.6', '1.6'],
  ['less', 'less 590 (GNU regular expressions)\nCopyright (C) 1984-2021', '590'],
  ['npm', '10.2.4\nnpm notice New version 11.0.0 is available', '10.2.4'],
  ['terraform', 'Terraform v1.5.7\nYour version of Terraform is out of date! The latest version is 1.9.0.', '1.5.7'],
  ['aws', 'aws-cli/2.15.0 Python/3.11.6 Linux/6.5.0', '2.15.0'],
])('the version of %s is read from %j', (tool, printed, version) => {
  expect(versionIn(printed.split('\n'), tool)).toBe(version);
});
