import assert from 'node:assert/strict';
import { defineAssurance } from 'assure-preflight';
import { shop } from '../client.js';

export default defineAssurance({
  description: 'The staff account can sign in',
  needs: ['server'],
  hint: 'Set STAFF_PASSWORD to the password that the account has.',

  async check({ env, provide }) {
    const body = { id: 'staff', password: env.STAFF_PASSWORD };
    const session = await shop('POST', '/sessions', { body });
    assert.equal(session.status, 200, `expected staff to sign in, got ${session.status}`);
    provide({ STAFF_TOKEN: session.body.token });
    return true;
  },

  async fix({ env }) {
    await shop('POST', '/accounts', { body: { id: 'staff', password: env.STAFF_PASSWORD } });
  },
});
