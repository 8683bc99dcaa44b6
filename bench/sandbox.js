// What a sandbox adds to a run, in a project of 50,000 entries.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { assure, inTurn, project, report, time } from './measure.js';

function fill(root, folder, folders) {
  for (let n = 0; n < folders; n++) {
    const path = join(root, folder, `p${Math.floor(n / 5)}`, `f${n % 5}`);
    fs.mkdirSync(path, { recursive: true });
    for (let file = 0; file < 9; file++)
      fs.writeFileSync(join(path, `${file}.txt`), `${n} ${file}`);
  }
}

export async function sandbox() {
  const config = (sandbox) => ({
    suites: { main: { runner: 'node', files: ['one.cjs'], sandbox } },
  });
  const root = project({
    'on.json': config(true),
    'off.json': config(false),
    'one.cjs': "require('node:test')('one', () => {});",
  });
  fill(root, 'node_modules', 4500);
  fill(root, 'src', 500);
  const run = (name) =>
    time(`${assure} test --config ${name}.json`, root, { TMPDIR: join(root, '..') });
  const first = await run('on');
  const figures = await inTurn(5, {
    'in the original': () => run('off'),
    'in a kept sandbox': () => (fs.appendFileSync(join(root, 'src/p0/f0/0.txt'), '.'), run('on')),
  });
  report(
    'One test, among 45,000 installed entries and 5,000 others',
    { ...figures, 'in a new sandbox': first },
    'in the original',
  );
}
