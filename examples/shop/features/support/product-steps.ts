import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { Before, Then, When, type DataTable } from '@cucumber/cucumber';
import { eventually } from 'assure-preflight';
import { event, trigger } from 'assure-preflight/cucumber';
import { shop } from '../../client.js';
import type { Customer } from './customer.ts';

interface Product {
  name: string;
  price: number;
}

// The staff assurance provided this token.
const asStaff = (method: string, body: object) =>
  shop(method, '/products', { body, token: process.env.STAFF_TOKEN });

async function search(words = ''): Promise<Product[]> {
  return (await shop('GET', `/products?q=${encodeURIComponent(words)}`)).body;
}

async function expectOnSale(name: string, price: number) {
  const [product] = await search(name);
  assert.equal(
    product?.price,
    price,
    `expected ${name} for ${price}, found ${product?.price ?? 'none'}`,
  );
}

async function list({ name, price }: Product) {
  await asStaff('POST', { name, price });
  await eventually(() => expectOnSale(name, price), { within: '3s', every: '50ms' });
}

Before('@on:product:created', function () {
  this.product = event<Product>();
});

When('staff list these products:', async (table: DataTable) => {
  await Promise.all(table.raw().map(([name, price]) => list({ name, price: Number(price) })));
});

When('staff list a new product for {int}', async function (price: number) {
  this.product = { name: `Vase ${randomUUID()}`, price };
  await list(this.product);
  await trigger('product:created', this.product);
});

When('staff withdraw it', async function () {
  await asStaff('DELETE', this.product);
});

When('{persona} adds it to the basket', async function (customer: Customer) {
  await customer.call('POST', '/basket', this.product);
});

Then('{string} is on sale for {int}', expectOnSale);

Then('it is on sale for {int}', async function (price: number) {
  await expectOnSale(this.product.name, price);
});

Then('a search finds it', async function () {
  assert.equal((await search(this.product.name)).length, 1);
});

Then('a search does not find it', async function () {
  assert.deepEqual(await search(this.product.name), []);
});

Then('the catalogue has it', async function () {
  assert.ok((await search()).some(({ name }) => name === this.product.name));
});

Then('{persona} may not withdraw it', async function (customer: Customer) {
  assert.equal((await customer.request('DELETE', '/products', this.product)).status, 403);
});
