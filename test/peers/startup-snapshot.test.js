import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { condaNode } from '../support/conda.js';
import { project } from '../support/project.js';

const folder = 'node_modules/.cache/assure';

// Notes all that Node's modules and globals offer, to a depth of three.
const check = `
import { writeFileSync } from 'node:fs';
import { builtinModules } from 'node:module';
export default {
  check() {
    const [offered, seen] = [[], new Set([process.env, process.moduleLoadList])];
    const walk = (owner, path, depth) => {
      if (Object(owner) !== owner || seen.has(owner) || depth > 3) return;
      seen.add(owner);
      for (const key of Object.getOwnPropertyNames(owner)) {
        const { value } = Object.getOwnPropertyDescriptor(owner, key);
        offered.push(path + '.' + key + ' ' + typeof value);
        walk(value, path + '.' + key, depth + 1);
      }
    };
    for (const name of builtinModules) walk(process.getBuiltinModule(name), name, 0);
    walk(globalThis, 'globalThis', 0);
    const { execArgv, features } = process;
    const own = { zone: Intl.DateTimeFormat().resolvedOptions().timeZone, random: Math.random() };
    const facts = { offered: offered.sort(), execArgv, fromSnapshot: features.cached_builtins, ...own };
    writeFileSync('facts.json', JSON.stringify(facts));
  },
};`;

describe.for([22, 24])("on conda-forge's Node %i, which has no start-up snapshot", (major) => {
  function withCheck(files) {
    const app = project({ 'assure/assure_a.mjs': check, ...files }, { copied: true });
    const launcher = 'node_modules/assure-preflight/dist/lib/launch.cjs';
    const gate = async (env) => {
      app.remove('facts.json');
      const { code, output } = await app.spawn(condaNode(major), [launcher], { env }).done;
      expect(code, output).toBe(0);
      return JSON.parse(app.read('facts.json'));
    };
    return { ...app, gate };
  }

  test('a later check starts from one, and finds all that Node offers', async () => {
    const app = withCheck();
    await app.gate();
    const plain = await app.gate({ NODE_OPTIONS: '--no-deprecation' });
    const quick = await app.gate({ TZ: 'Asia/Tokyo' });
    const offered = new Set(quick.offered);
    expect({
      fromSnapshot: [plain.fromSnapshot, quick.fromSnapshot],
      missing: plain.offered.filter((line) => !offered.has(line)),
      execArgv: quick.execArgv,
      zone: quick.zone,
      sameRandom: quick.random === (await app.gate()).random,
    }).toEqual({
      fromSnapshot: [false, true],
      // The first is the flag's. The second is a copy, for the inspector, of console.createTask.
      missing: ['process.noDeprecation boolean', 'inspector.console.createTask function'].sort(),
      execArgv: [],
      zone: 'Asia/Tokyo',
      sameRandom: false,
    });
  });

  test('a damaged one is made again', async () => {
    const app = withCheck();
    await app.gate();
    const name = fs.readdirSync(app.path(folder)).find((file) => /^node-.*\.cache$/.test(file));
    const blob = app.path(`${folder}/${name}`);
    fs.writeFileSync(blob, fs.readFileSync(blob).fill(0xff, 2000, 900_000));
    await app.gate();
    expect(await app.gate()).toMatchObject({ fromSnapshot: true });
  });

  test('a gate runs where none can be written', async () => {
    const app = withCheck({ 'node_modules/.cache': 'not a folder' });
    await app.gate();
    expect(await app.gate()).toMatchObject({ fromSnapshot: false });
  });
});
