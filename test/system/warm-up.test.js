import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { IdleWork } from '../../src/system/warm-up/idle-work.ts';
import { project, repository } from '../support/project.js';

const [{ text: library }] = buildSync({
  entryPoints: [join(repository, 'src/system/warm-up/fetch.ts')],
  bundle: true,
  platform: 'node',
  format: 'esm',
  write: false,
}).outputFiles;

/** What `body` returns in a process that has warmed `fetch` up, and in one that has not. */
async function warmAndCold(body) {
  const script = `
    import { once } from 'node:events';
    import { createRequire } from 'node:module';
    import { cachedDataVersionTag } from 'node:v8';
    import { expectFewRequests, warmUpFetch } from './library.mjs';
    const http = createRequire(import.meta.url)('node:http');
    const tag = cachedDataVersionTag();
    const server = http.createServer((request, response) => response.end(request.url));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const url = 'http://127.0.0.1:' + server.address().port;
    if (process.argv[2] === 'warm') await warmUpFetch();
    expectFewRequests();
    console.log(JSON.stringify(await (async () => { ${body} })()));
    process.exit();`;
  const app = project({ 'library.mjs': library, 'run.mjs': script }, { packages: ['undici'] });
  const run = async (how) => {
    const { code, stdout, output } = await app.spawn(process.execPath, ['run.mjs', how]).done;
    expect(code, output).toBe(0);
    return JSON.parse(stdout);
  };
  return { warm: await run('warm'), cold: await run('cold') };
}

describe('a process that has warmed fetch up', () => {
  const dispatcher = `globalThis[Symbol.for('undici.globalDispatcher.1')]`;

  test.for([
    [
      'fetches, and has the flags of V8 as they were',
      `return [await (await fetch(url + '/a')).text(), cachedDataVersionTag() === tag];`,
      ['/a', true],
    ],
    [
      'lets the undici package use its own dispatcher',
      `const { getGlobalDispatcher, interceptors, request } = await import('undici');
       const dispatcher = getGlobalDispatcher().compose(interceptors.redirect({ maxRedirections: 1 }));
       return (await request(url + '/b', { dispatcher })).body.text();`,
      '/b',
    ],
    [
      "fetches through the user's dispatcher",
      `const { MockAgent, setGlobalDispatcher } = await import('undici');
       const agent = new MockAgent();
       agent.get(url).intercept({ path: '/c' }).reply(200, 'mocked');
       setGlobalDispatcher(agent);
       return (await fetch(url + '/c')).text();`,
      'mocked',
    ],
    [
      'has a dispatcher once one of the classes has been read',
      `return [typeof ${dispatcher}, Headers.name, typeof ${dispatcher}];`,
      ['undefined', 'Headers', 'object'],
    ],
    ['lets a class be replaced', `globalThis.Response = 'mine'; return Response;`, 'mine'],
  ])('%s', async ([, body, value]) => {
    expect(await warmAndCold(body)).toEqual({ warm: value, cold: value });
  });
});

describe('idle work', () => {
  test('goes on past a step that fails', async () => {
    const taken = [];
    await new IdleWork().add(
      () => Promise.reject(new Error('no')),
      () => taken.push('second'),
    );
    expect(taken).toEqual(['second']);
  });

  test('a call waits for the step under way, and the rest wait for the call', async () => {
    const [idle, events] = [new IdleWork(), []];
    let finish;
    await new Promise((begun) =>
      idle.add(
        () => (begun(), new Promise((resolve) => (finish = resolve))),
        () => events.push('second step'),
      ),
    );
    const paused = idle.pause().then(() => events.push('call'));
    await idle.add(() => events.push('third step'));
    events.push('first step');
    finish();
    await paused;
    await idle.resume();
    expect(events).toEqual(['first step', 'call', 'second step', 'third step']);
  });

  test('is over as soon as a call comes, since its process may end with that', async () => {
    const idle = new IdleWork();
    const over = idle.add(() => new Promise(() => {})).then(() => 'over');
    await idle.pause();
    expect(await Promise.race([over, new Promise(setImmediate)])).toBe('over');
  });
});
