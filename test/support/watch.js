import { bin } from './project.js';

/** Watches in a real pseudo-terminal. `round(act)` gives the scenarios that ran before it waited again. */
export function watching(app, flags = '--workers 1 --order defined --html report.html') {
  const command = `exec "${process.execPath}" "${bin}" test --watch ${flags}`;
  const run = app.spawn('script', ['-qfec', command, '/dev/null'], { env: { TERM: 'xterm' } });
  let rounds = 0;
  let seen = 0;
  const press = (key) => run.child.stdin.write(key);
  const round = async (act = () => {}) => {
    act();
    await run.printed(new RegExp(`(?:Watching for changes[^]*?){${++rounds}}`));
    const all = app.lines('ran.log');
    const ran = all.slice(seen);
    seen = all.length;
    return ran;
  };
  return { run, round, press };
}
