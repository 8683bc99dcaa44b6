const { AssertionError } = require('node:assert');
const { Given } = require('@cucumber/cucumber');
const api = require('assure-preflight/cucumber');
const act = require('../act.cjs');
const perform = require('../perform.cjs');

const options = { timeout: 700_000 };

Given(/^it does (.*)$/, options, (json) => perform(JSON.parse(json), api));

Given('it acts as the {word} of {word}', options, (kind, name) => {
  if (!act(kind, name))
    throw Object.assign(new AssertionError({ message: 'unmet' }), { stack: 'unmet' });
});
