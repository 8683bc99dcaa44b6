#!/usr/bin/env node
// Counts what `assure test --queue` asks of Redis. It needs redis-server and a build.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Redis } from 'ioredis';
import { startRedis } from '../test/support/redis.js';

const repository = fileURLToPath(new URL('..', import.meta.url));

const steps = `const { Given } = require('@cucumber/cucumber');
Given('it takes {int} ms', { timeout: -1 }, (ms) => new Promise((done) => setTimeout(done, ms)));`;

function writeProject(durations) {
  const root = mkdtempSync(join(tmpdir(), 'assure-bench-'));
  const scenarios = durations.map((ms, n) => `Scenario: number ${n}\nGiven it takes ${ms} ms\n`);
  mkdirSync(join(root, 'features'));
  writeFileSync(join(root, 'features/a.feature'), `Feature: a\n${scenarios.join('')}`);
  writeFileSync(join(root, 'features/steps.cjs'), steps);
  symlinkSync(join(repository, 'node_modules'), join(root, 'node_modules'), 'junction');
  return root;
}

async function runMachine(root, url) {
  const args = [join(repository, 'bin/assure.js'), 'test', '--queue', '--run-id=b', '--workers=2'];
  const env = { ...process.env, ASSURE_REDIS_URL: url };
  const [code] = await once(
    spawn(process.execPath, args, { cwd: root, env, stdio: 'ignore' }),
    'exit',
  );
  if (code !== 0) throw new Error(`a machine exited with code ${code}`);
}

/** One run on a fresh Redis. MONITOR tells requests from scripts' commands, but slows the server. */
async function observe(durations, machines, monitored) {
  const [redis, root] = [await startRedis(), writeProject(durations)];
  const monitor = monitored && (await new Redis(redis.url, { lazyConnect: true }).monitor());
  try {
    let requests = 0;
    if (monitor)
      monitor.on('monitor', (time, args, source) => (requests += source === 'lua' ? 0 : 1));
    await Promise.all(Array.from({ length: machines }, () => runMachine(root, redis.url)));
    const info = await redis.call('info');
    const stat = (name) => Number(new RegExp(`^${name}:(.*)$`, 'm').exec(info)[1]);
    if (monitor) return { requests };
    return {
      commands: stat('total_commands_processed'),
      'CPU ms': 1000 * (stat('used_cpu_sys') + stat('used_cpu_user')),
      'bytes out': stat('total_net_output_bytes'),
    };
  } finally {
    if (monitor) monitor.disconnect();
    await redis.close();
    rmSync(root, { recursive: true });
  }
}

async function measure(durations, machines) {
  const counted = await observe(durations, machines, true);
  return { ...counted, ...(await observe(durations, machines, false)) };
}

/** What one more unit costs: the difference of two runs, in which the fixed costs cancel. */
function slope(more, less, units) {
  const each = (key) => Number(((more[key] - less[key]) / units).toPrecision(3));
  return Object.fromEntries(Object.keys(more).map((key) => [key, each(key)]));
}

async function perTest(machines) {
  const few = await measure(Array(200).fill(0), machines);
  return slope(await measure(Array(2200).fill(0), machines), few, 2000);
}

/** One long scenario, during which one machine works and the others wait. */
async function perSecond(machines) {
  return slope(await measure([32_000], machines), await measure([12_000], machines), 20);
}

const [alone, inPairs] = [await perTest(1), await perTest(2)];
const [two, six] = await Promise.all([perSecond(2), perSecond(6)]);
console.table({
  'a test, on one machine': alone,
  'a test, on two machines': inPairs,
  'a waiting machine, each second': slope(six, two, 4),
});
