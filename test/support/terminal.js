import { spawnSync } from 'node:child_process';
import { expect, onTestFinished } from 'vitest';
import { bin } from './project.js';

/** Runs assure in a real terminal: a tmux of its own, whose pane stays when assure has ended. */
export function inTerminal(shop, args, { columns = 80, rows = 24 } = {}) {
  const env = { ...shop.env, TMUX: '', SHELL: '/bin/sh' };
  const tmux = (...words) => {
    const options = { env, cwd: shop.root, encoding: 'utf8' };
    return spawnSync('tmux', ['-u', '-f', '/dev/null', '-S', 'tmux', ...words], options).stdout;
  };
  const size = ['-x', `${columns}`, '-y', `${rows}`];
  const script = 'trap : INT; "$@"; echo "exit $?"; read _';
  tmux('new-session', '-d', ...size, 'sh', '-c', script, 'sh', process.execPath, bin, ...args);
  onTestFinished(() => tmux('kill-server'));
  const screen = () => tmux('capture-pane', '-p', '-J', '-S', '-').replace(/ +$/gm, '').trimEnd();
  return {
    tmux,
    screen,
    shows: (pattern) => expect.poll(screen, { timeout: 30_000, interval: 100 }).toMatch(pattern),
    cursorShown: () => tmux('display', '-p', '#{cursor_flag}').trim() === '1',
  };
}
