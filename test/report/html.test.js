import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { box, layOut } from '../../src/report/html/graph-layout.ts';
import { renderHtml } from '../../src/report/html/page.ts';
import { useBrowser } from '../support/browser.js';
import { has } from '../support/machine.js';
import { project } from '../support/project.js';
import { closedGate, failedSuite, largeSuite, node, run, scenario, suite } from './results.js';

test('in any graph, boxes never overlap and each edge leads from a need', () => {
  const graphs = fc
    .array(fc.uniqueArray(fc.nat(11), { maxLength: 3 }), { minLength: 1, maxLength: 12 })
    .map((all) =>
      all.map((needs, i) => ({ name: `${i}`, needs: needs.filter((n) => n < i).map(String) })),
    );
  const property = fc.property(graphs, (nodes) => {
    const { slots, height } = layOut(nodes.toReversed(), () => 80);
    for (const slot of slots.filter((one) => one.node)) {
      expect(slot.from.map(({ origin }) => origin.name)).toEqual(slot.node.needs);
      expect(slot.from.every(({ x }) => x === slot.x - 80 - box.columnGap)).toBe(true);
      expect(slot.y >= box.height / 2 && slot.y <= height - box.height / 2).toBe(true);
      const room = (other) => (other.node ? box.height : box.height / 2);
      const near = slots.filter((one) => one.x === slot.x && Math.abs(one.y - slot.y) < room(one));
      expect(near).toHaveLength(1);
    }
  });
  fc.assert(property, { seed: 11, numRuns: 100 });
});

describe.runIf(has('chromium'))('in Chromium', () => {
  const open = useBrowser();
  const show = (result, options, pageOptions) => {
    const folder = project({ 'report.html': renderHtml(result, { project: 'shop', ...options }) });
    return open(pathToFileURL(folder.path('report.html')).href, pageOptions);
  };
  const colourOf = (locator, property) =>
    locator.evaluate((element, name) => globalThis.getComputedStyle(element)[name], property);

  test('a closed gate: the verdict, the cause, and the graph coloured by status', async () => {
    const { page, requested, troubles } = await show(closedGate);
    expect(await page.title()).toBe('Gate closed · shop');
    expect(await page.locator('.problem').innerText()).toMatch(
      /accounts[^]*assure_accounts\.ts[^]*got 403[^]*new staging password[^]*403 Forbidden[^]*accounts\.log/,
    );
    const boxes = await page.locator('.graph rect').all();
    const colours = await Promise.all(boxes.map((one) => colourOf(one, 'stroke')));
    expect(new Set(colours).size).toBe(4);
    expect(await page.locator('.graph [marker-end]').count()).toBe(4);
    await page.locator('.graph a').click();
    expect(await page.locator(':target h3').innerText()).toBe('accounts');

    const light = await colourOf(page.locator('body'), 'backgroundColor');
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await colourOf(page.locator('body'), 'backgroundColor')).not.toBe(light);
    expect({ requests: requested.length, troubles }).toEqual({ requests: 1, troubles: [] });
  });

  test('a suite: pool members, the timeline, trends and drift', async () => {
    const trends = {
      oftenFixed: [{ name: 'api', fixed: 7, runs: 9 }],
      oftenFlaky: [{ suite: 'features', id: 'a:1', name: 'Empty the cart', flaky: 3, runs: 8 }],
    };
    const drift = [{ name: 'api', message: 'refused' }];
    const { page } = await show({ ...failedSuite, drift, exitCode: 4 }, { trends });
    expect(await page.locator('h1').innerText()).toBe('Drift');
    expect(await page.locator('.graph .bad text').allTextContents()).toEqual(['api', '✖ drifted']);
    expect(await page.locator('.member').allTextContents()).toEqual([
      expect.stringContaining('heldann'),
      expect.stringContaining('unmetbobcannot sign in'),
    ]);
    expect(await page.locator('#notes').innerText()).toMatch(
      /api needed its fixer in 7 of the last 9[^]*Empty the cart was flaky in 3 of the last 8/,
    );
    const lane = await page.locator('.lanes svg').nth(1).boundingBox();
    const flaky = await page.locator('.lanes rect.warn').boundingBox();
    expect(flaky.y).toBeCloseTo(lane.y);
    expect((flaky.x - lane.x) / lane.width).toBeCloseTo(720 / 2400);
    expect(flaky.width / lane.width).toBeCloseTo(1500 / 2400);
  });

  test('HTML in any field stays text, and fits a phone', async () => {
    const text = `"'></title></script></pre><!--<script><img src=x onerror=alert(1)>&lt;${'w'.repeat(200)}`;
    const words = { message: text, hint: text, log: text, tail: [text], file: text };
    const members = [{ id: text, status: 'unmet', message: text }];
    const more = { ...words, id: text, snippets: [text], machine: text, members: { [text]: text } };
    const result = run({
      environment: text,
      assurances: [node(text, 'unmet', { ...words, members })],
      suites: [
        suite('failed', [scenario(1, text, 'failed', more)], {
          name: text,
          errors: [text],
          seed: text,
        }),
      ],
      drift: [{ name: text, message: text, brokenBy: text }],
      warnings: [text],
      error: words,
    });
    const trends = { oftenFixed: [{ name: text }], oftenFlaky: [{ name: text, id: text }] };
    const viewport = { width: 360, height: 700 };
    const { page, requested, troubles } = await show(
      result,
      { project: text, trends },
      { viewport },
    );
    await page.locator('#test-rows summary').click();
    expect(await page.locator('#test-rows pre').innerText()).toContain(text);
    expect(await page.locator('.hint').first().innerText()).toBe(`Hint ${text}`);
    expect(await page.title()).toContain(text);
    expect(await page.locator('img').count()).toBe(0);
    expect(await page.locator('html').evaluate((html) => html.scrollWidth)).toBe(360);
    expect({ requests: requested.length, troubles }).toEqual({ requests: 1, troubles: [] });
  });

  test('20,000 tests and 5,000 assurances make a small page in which each test can be found', async () => {
    const chain = Array.from({ length: 5000 }, (_, i) =>
      node(`n${i}`, i === 4321 ? 'unmet' : 'held', { needs: [`n${i - 1}`] }),
    );
    const tests = largeSuite(20_000, (index) => (index % 10 === 0 ? 'failed' : 'passed'));
    const { page, troubles } = await show({ ...tests, assurances: chain });
    expect(await page.locator('*').count()).toBeLessThan(7000);
    expect(await page.locator('.graph .bad text').first().textContent()).toBe('n4321');

    const shown = () => page.locator('#shown').innerText();
    expect(await shown()).toBe('50 of 20000 shown');
    await page.locator('#status').selectOption('failed');
    await page.locator('#more').click();
    expect(await shown()).toBe('550 of 2000 shown');
    await page.locator('#search').fill('scenario 19991');
    await page.locator('#test-rows summary').click();
    expect(await page.locator('#test-rows pre').innerText()).toBe('reason 19991');
    await page.locator('#search').fill('no such test');
    expect({ shown: await shown(), troubles }).toEqual({ shown: 'No test matches.', troubles: [] });
  });
});
