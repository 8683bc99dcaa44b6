import { expect, test } from 'vitest';
import { Forecast } from '../../src/gate/forecast.ts';

const node = (name, kind, more) => ({
  kind: 'assurance',
  name,
  check: { kind, name },
  fix: { kind, name },
  ...more,
});
const plan = [
  node('data', 'command'),
  node('server', 'command'),
  node('users', 'module', { pool: { members: [{}, {}] } }),
  node('staff', 'module'),
  node('stock', 'feature'),
];
const [data, server, users, staff, stock] = plan;
const counted = (calls) =>
  calls.reduce((counts, { name }) => ({ ...counts, [name]: (counts[name] ?? 0) + 1 }), {});

/** Takes a gate through these nodes, each of which needs its fixer. */
function afterFixing(...nodes) {
  const forecast = new Forecast(plan);
  for (const one of nodes) {
    forecast.atStartOf(one);
    forecast.beforeFixerOf(one);
  }
  return forecast;
}

test('after one fixer, the rest are still expected to hold', () => {
  const { all } = afterFixing(data).atStartOf(server);
  expect(counted(all)).toEqual({ users: 2, staff: 1, stock: 1 });
});

test('after two, the rest are expected to be fixed, and only the next calls are soon', () => {
  const { all, soon } = afterFixing(data, server).atStartOf(users);
  expect({ all: counted(all), soon: counted(soon) }).toEqual({
    all: { users: 10, staff: 5, stock: 4 },
    soon: { users: 8, staff: 4 },
  });
});

test('at the end, all that came before the last fixer is expected again', () => {
  const { soon } = afterFixing(data, server, users, staff, stock).atEnd();
  expect(counted(soon)).toEqual({ users: 2, staff: 1 });
});
