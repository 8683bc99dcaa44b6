import { expect, test } from 'vitest';
import { project } from '../support/project.js';

const assurance = (line) => `assurances:\n  a:\n    check: 'true'\n    ${line}`;
const probe = (line) => `assurances:\n  a:\n    check:\n      ${line}`;
const fixer = (line) =>
  `assurances:\n  a:\n    check: 'true'\n    fix:\n      start: x\n      ${line}`;
const task = (line) => `tasks:\n  a:\n    run: x\n    ${line}`;
const database = (line) =>
  `databases:\n  a:\n    url: postgres://localhost\n    migrate: x\n    ${line}`;
const suite = (line) => `suites:\n  a:\n    runner: node\n    ${line}`;
const top = (line) => `project: a\n${line}`;

test.for([
  ['strict: always', top],
  ['envExpand: 2', top],
  ['envFile: [.env, 3]', top],
  ['inputs: { src: true }', task],
  ['outputs: [1]', task],
  ['ports: [3000]', assurance],
  ['perWorker: 4', assurance],
  ['stop: true', fixer],
  ['grace: soon', fixer],
  ['reuse: never', fixer],
  ['assurances: { a: { check: { log: "(" }, fix: { start: x } } }', top],
  ['postgres: 5432', probe],
  ['redis: [a]', probe],
  ['{ http: "http://localhost", status: 4x }', probe],
  ['{ http: "http://localhost", method: 7 }', probe],
  ['{ http: "https://localhost", insecure: maybe }', probe],
  ['provides: not a name', database],
  ['reset: daily', database],
  ['env: [A]', suite],
])('`%s` is exit 2, with its line', async ([line, within]) => {
  const text = within(line);
  const app = project({ '.assurerc.yaml': text });
  expect(await app.run(['list'])).toMatchObject({
    code: 2,
    output: expect.stringContaining(`.assurerc.yaml:${text.split('\n').length}`),
  });
});
