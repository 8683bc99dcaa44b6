require('node:test')('node b', () => {});
