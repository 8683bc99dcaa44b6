import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

// A folder may import only from those after it.
const layers = [
  'cli',
  'app',
  'report',
  'project',
  'runners',
  'suite',
  'nodes',
  'gate',
  'fingerprint',
  'actions',
  'variables',
  'store',
  'system',
  'schema',
  'model',
];

function bansFor(layer) {
  const above = layers.slice(0, layers.indexOf(layer));
  const bans = [['^[^.].*\\x2f(dist|lib)\\x2f', 'Use a package through its public API.']];
  if (above.length > 0) {
    bans.push([`^(\\.\\.\\x2f)+(${above.join('|')})\\x2f`, `src/${layer} may not import upwards.`]);
  }
  if (layer !== 'system') {
    bans.push(['^(execa|(node:)?child_process)$', 'Only src/system starts processes.']);
  }
  if (layer === 'model') bans.push(['^[^.]', 'src/model is pure: it imports nothing.']);
  return bans;
}

// One selector covers import() as well, which no-restricted-imports does not see.
const importing =
  ':matches(ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration)';

export default defineConfig(
  { ignores: ['dist', '**/.assure', 'test/stored'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      'no-console': 'error',
      'no-restricted-properties': [
        'error',
        { object: 'process', property: 'getBuiltinModule', message: 'Use system/builtin.ts.' },
      ],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  layers.map((layer) => ({
    files: [`src/${layer}/**/*.ts`],
    rules: {
      'no-restricted-syntax': [
        'error',
        ...bansFor(layer).map(([pattern, message]) => ({
          selector: `${importing}[source.value=/${pattern}/]`,
          message,
        })),
      ],
    },
  })),
  {
    files: ['test/**/*.js'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: `CallExpression:matches([callee.name='expect'], [callee.object.name='expect'][callee.property.name='soft'], [callee.property.name='expect']) > ArrayExpression.arguments:first-child`,
          message: 'Assert on named fields, as in expect({ code, output }), not on a tuple.',
        },
      ],
    },
  },
);
