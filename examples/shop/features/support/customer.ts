import assert from 'node:assert/strict';
import { defineParameterType } from '@cucumber/cucumber';
import { persona } from 'assure-preflight/cucumber';
import { shop } from '../../client.js';

interface Credentials {
  password: string;
}

/** A persona: one leased account, with its basket and inbox, that no other scenario has now. */
export class Customer {
  private constructor(
    readonly id: string,
    private readonly token: string,
  ) {}

  static async signIn(role: string): Promise<Customer> {
    const { id, password } = persona<Credentials>(role);
    const session = await shop('POST', '/sessions', { body: { id, password } });
    return new Customer(id, session.body.token);
  }

  request(method: string, path: string, body?: object) {
    return shop(method, path, { body, token: this.token });
  }

  async call(method: string, path: string, body?: object) {
    const response = await this.request(method, path, body);
    assert.equal(response.status, 200, `${method} ${path}: ${response.body.error}`);
    return response.body;
  }
}

defineParameterType({
  name: 'persona',
  regexp: /the (customer|buyer|friend)/,
  transformer: (role: string) => Customer.signIn(role),
});
