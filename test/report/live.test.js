import { describe, expect, test } from 'vitest';
import { has } from '../support/machine.js';
import { project } from '../support/project.js';
import { switchboard } from '../support/switchboard.js';
import { inTerminal } from '../support/terminal.js';

const spinner = /[⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏]/;

describe.runIf(has('tmux'))('on a terminal', () => {
  test('the gate and the suite are shown live, and only finished lines stay', async () => {
    const shop = project(
      {
        '.assurerc.json': {
          assurances: {
            api: { check: { file: 'up' }, fix: 'node call.cjs fixer && touch up' },
            schema: { check: { file: 'up' }, needs: ['api'] },
          },
        },
        'features/cart.feature':
          'Feature: Cart\n Scenario: Add\n  Given a call\n Scenario: Pay\n  Given a call\n',
        'features/steps.cjs': `require('@cucumber/cucumber').Given('a call', { timeout: -1 }, async () => {
          console.log('said by a step');
          await require('../call.cjs')('step');
        });`,
      },
      { packages: ['@cucumber/cucumber'] },
    );
    const calls = await switchboard(shop);
    const terminal = inTerminal(shop, ['test', '--workers', '1', '--order', 'defined']);

    const fixer = await calls.next('fixer');
    await terminal.shows(/^. api +fixing.*\n· schema$/);
    expect(terminal.cursorShown()).toBe(false);
    fixer.answer();
    const first = await calls.next('step');
    await terminal.shows(/░ 0\/2.*\n. worker 0 +Add/);
    first.answer();
    const second = await calls.next('step');
    await terminal.shows(/█░+ 1\/2: 1 passed.*\n. worker 0 +Pay/);
    second.answer();

    await terminal.shows(/% of .*\n\nPassed: 2 passed\.\nexit 0$/);
    expect(terminal.screen()).toMatch(
      /^✔ api +fixed.*\n✔ schema.*\n\nfeatures: 2 tests on 1 worker\n/,
    );
    expect(terminal.screen()).not.toMatch(spinner);
    expect(terminal.screen()).not.toMatch(/[░·]|worker 0/);
    expect(terminal.cursorShown()).toBe(true);
  });

  test('each node shows its name and state, and failures are counted', async () => {
    const shop = project({
      '.assurerc.json': {
        assurances: {
          api: { check: { file: 'none' } },
          cart: { check: 'true', needs: ['api'] },
          db: { check: 'node call.cjs check' },
          seed: { check: 'true', needs: ['db'] },
        },
      },
    });
    const calls = await switchboard(shop);
    const terminal = inTerminal(shop, []);
    const check = await calls.next('check');
    await terminal.shows(/\n[⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏] db +checking.*\n· seed\n {2}1 failed so far, 1 blocked$/);
    check.answer();
    await terminal.shows(/exit 3$/);
    expect(terminal.screen()).not.toContain('so far');
  });

  test('a small window, a resize and Ctrl-C leave no frame behind', async () => {
    const later = Array.from({ length: 2000 }, (_, i) => [
      `later-${i}`,
      { check: { file: '.git' } },
    ]);
    const assurances = {
      'a-name-that-is-wider-than-the-window': { check: 'node call.cjs check' },
      ...Object.fromEntries(later),
    };
    const shop = project({ '.assurerc.json': { assurances } });
    const calls = await switchboard(shop);
    const terminal = inTerminal(shop, [], { columns: 30, rows: 6 });

    await calls.next('check');
    await terminal.shows(/^. a-name-that.*….*\n· later-0\n· later-1\n {2}and 1998 more$/);
    terminal.tmux('resize-window', '-x', '60', '-y', '7');
    await terminal.shows(/^. a-name-that-is-wider-than-the-window checking[^]*and 1997 more$/);
    terminal.tmux('send-keys', 'C-c');

    await terminal.shows(/Interrupted.*\nexit 130$/);
    expect(terminal.screen()).not.toMatch(spinner);
    expect(terminal.screen()).not.toContain('· later');
    expect(terminal.cursorShown()).toBe(true);
  });
});
