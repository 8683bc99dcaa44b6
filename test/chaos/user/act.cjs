// Lets a module do what act.sh does, with the module's own process as the one to kill.
const { spawnSync } = require('node:child_process');

module.exports = (kind, name) => {
  const env = { ...process.env, CHAOS_ACTOR: process.pid };
  const { status } = spawnSync('sh', ['act.sh', kind, name], { env, stdio: 'inherit' });
  if (status !== 0 && status !== 1) process.exit(1);
  return status === 0;
};
