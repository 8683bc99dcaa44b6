require('node:test')('node a', () => {});
