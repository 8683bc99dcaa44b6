import assert from 'node:assert/strict';
import { defineAssurance } from 'assure-preflight';
import { shop } from '../client.js';

// These run once for each member of the pool.
export default defineAssurance<{ password: string }>({
  pool: 'customer',
  needs: ['server'],

  async check({ member }) {
    const { status } = await shop('POST', '/sessions', { body: member });
    assert.equal(status, 200, `expected ${member.id} to sign in, got ${status}`);
    return true;
  },

  async fix({ member }) {
    await shop('POST', '/accounts', { body: member });
  },
});
