import { chmodSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { versionIn } from '../../src/actions/probes/version.ts';
import { project } from '../support/project.js';
import { testProbes } from './probe-cases.js';

describe('env, file and disk say what they expected and what they found', () => {
  function setUp() {
    const app = project({
      'notes.txt': Buffer.from('\uFEFFone\r\ncafé\r\n', 'utf16le'),
      // The word straddles two of the pieces in which a large file is read.
      'large.log': `${'x'.repeat(9 * 2 ** 20 - 3)}needle`,
    });
    Object.assign(app.env, { FULL: 'notes', BLANK: '' });
    return { app };
  }
  // prettier-ignore
  testProbes(setUp, {
    'a variable that is set': [{ env: ['FULL'] }, 'held'],
    'an empty and an unset variable': [{ env: ['FULL', 'BLANK', 'toString'] }, 'unmet', 'found BLANK empty, toString unset'],
    'text in a UTF-16 file named by variables': [{ file: '${FULL}.${ENDING:-txt}', contains: 'one\ncafé' }, 'held'],
    'a folder': [{ file: 'node_modules' }, 'held'],
    'a path below a file': [{ file: 'notes.txt/below' }, 'unmet', 'expected notes.txt/below to exist'],
    'a file without the text': [{ file: 'notes.txt', contains: 'two' }, 'unmet', 'to contain "two", found 24 bytes without it'],
    'text in a folder': [{ file: '.', contains: 'a' }, 'unmet', 'found a folder'],
    'text in a large file': [{ file: 'large.log', contains: 'needle' }, 'held'],
    'a large file without the text': [{ file: 'large.log', contains: 'thread' }, 'unmet'],
    'a path with an unset variable': [{ file: '${MISSING}/a' }, 'error', 'the variable MISSING is not set'],
    'an empty path': [{ file: '${BLANK}' }, 'error', '${BLANK} is empty'],
    'an empty text': [{ file: 'notes.txt', contains: '${BLANK}' }, 'error', '${BLANK} is empty'],
    'room in a folder not yet made': [{ disk: 'not/made/yet', free: '1KiB' }, 'held', /^[\d.]+[KMGT]iB free$/],
    'too little room': [{ disk: '.', free: '999999TB' }, 'unmet', /expected 999999TB free at \., found [\d.]+[KMGT]B/],
    'a size that is none': [{ disk: '.', free: '${FULL}' }, 'error', '"notes" is not a size'],
  });
});

describe('tool finds programs, asks each in its own way and compares versions', () => {
  const tools = {
    java: `[ "$1" = -version ] && echo 'openjdk version "1.8.0_392"' >&2`,
    go: '[ "$1" = version ] && echo go version go1.22 linux/amd64',
    mute: 'echo hello',
    picky: 'echo unknown option; exit 2',
    shim: 'echo not installed; exit 127',
    stuck: 'exec sleep 600',
  };
  function setUp() {
    const app = project({ 'node_modules/.bin/plain': 'no run bit' });
    for (const [name, body] of Object.entries(tools)) {
      app.write({ [`node_modules/.bin/${name}`]: `#!/bin/sh\n${body}\n` });
      chmodSync(app.path(`node_modules/.bin/${name}`), 0o755);
    }
    return { app };
  }
  // prettier-ignore
  testProbes(setUp, {
    'a full path': [{ tool: process.execPath, version: '>=20' }, 'held', process.versions.node],
    'a version out of range': [{ tool: 'git', version: '<1' }, 'unmet', /expected git <1, found \d+\.\d+/],
    'a program with no version asked': [{ tool: 'stuck' }, 'held'],
    'a file that cannot be run': [{ tool: 'plain' }, 'unmet', 'found no such program on PATH'],
    'Java 1.8 as 8': [{ tool: 'java', version: '8' }, 'held', '1.8.0'],
    'Java 1.8 as 1.8': [{ tool: 'java', version: '1.8' }, 'held'],
    'Java 1.8 as 11 or later': [{ tool: 'java', version: '>=11' }, 'unmet'],
    'Go within a range': [{ tool: 'go', version: '>=1.21 <1.23' }, 'held', '1.22'],
    'Go 1.22 as 1.2': [{ tool: 'go', version: '1.2' }, 'unmet', 'expected go 1.2, found 1.22'],
    'a range that is none': [{ tool: 'go', version: '>=new' }, 'error', 'is not a semver range'],
    'a program that prints no version': [{ tool: 'mute', version: '1' }, 'error', 'gave no version: hello'],
    'a program that refuses the flag': [{ tool: 'picky', version: '1' }, 'error', 'exited with code 2 and printed unknown option'],
    'a shim with nothing behind it': [{ tool: 'shim', version: '1' }, 'unmet', 'not installed'],
    'a program that hangs': [{ tool: 'stuck', version: '1' }, 'error', 'timed out after 100ms', { timeout: { check: 100 } }],
  });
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
