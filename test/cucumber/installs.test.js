import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { cucumberProject, feature, stepsWith } from '../support/cucumber.js';
import { cucumber } from '../support/project.js';

/** Its gate installs another copy of cucumber-js, after assure has loaded the first. */
function upgrading() {
  const install = `ln -sfn "$PWD/store/cucumber" node_modules/@cucumber/cucumber
    echo {} > node_modules/.package-lock.json`;
  const app = cucumberProject({
    ...stepsWith(`Given('it notes its runner', () =>
      appendFileSync('notes.log', (globalThis.edition ?? 'old') + '\\n'));`),
    '.assurerc.json': {
      assurances: {
        packages: { check: { file: 'node_modules/.package-lock.json' }, fix: install },
      },
    },
    'features/assure_seed.feature': feature({ seeded: 'it notes its runner' }, '@needs:packages'),
    'features/a.feature': feature({ a: 'it notes its runner' }),
  });
  fs.cpSync(cucumber, app.path('store/cucumber'), { recursive: true });
  fs.symlinkSync(/^.*node_modules/.exec(cucumber)[0], app.path('store/node_modules'));
  fs.appendFileSync(app.path('store/cucumber/lib/index.js'), `\nglobalThis.edition = 'new';`);
  return app;
}

test.for([
  ['gate', ['new']],
  ['test', ['new', 'new']],
])(
  'after a fixer has installed packages, `assure %s` runs on those',
  async ([command, runners]) => {
    const app = upgrading();
    const { code, output } = await app.run([command]);
    expect({ code, runners: app.lines('notes.log') }, output).toEqual({ code: 0, runners });
  },
);
