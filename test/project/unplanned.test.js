import { expect, test } from 'vitest';
import { project } from '../support/project.js';

const plain = 'export default { check: () => true };';

test.for(
  Object.entries({
    'assure/db.ts': 'export default defineAssurance({ check: () => false });',
    'assure/mail/check_mail.mjs': plain,
    'assure/db.cjs': 'const db = { async check() {} };\nmodule.exports = db;',
    'features/assure_db.feature': 'Feature: with no Cucumber suite',
  }),
)('%s, which would never be planned, is exit 2', async ([file, text]) => {
  const app = project({ '.assurerc.json': { suites: { a: { command: 'true' } } }, [file]: text });
  const { code, result } = await app.json();
  expect({ code, file: result.error?.file }).toEqual({ code: 2, file });
});

test('a module that is imported, or defines no assurance, is a helper', async () => {
  const app = project({
    'assure/assure_db.mjs': `export { default } from './_between.mjs';`,
    'assure/_between.mjs': `export { default } from './db.mjs';`,
    'assure/db.mjs': plain,
    'assure/client.mjs': 'export default { get: (api) => api.check() };',
  });
  expect((await app.run()).code).toBe(0);
});
