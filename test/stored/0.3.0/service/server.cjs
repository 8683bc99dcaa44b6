const fs = require('node:fs');
fs.readFileSync('greeting.txt');
fs.existsSync('local.json');
fs.readdirSync('plugins');
fs.writeFileSync('server.pid', String(process.pid));
console.log('ready');
setInterval(() => {}, 60_000);
