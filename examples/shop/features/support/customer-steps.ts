import assert from 'node:assert/strict';
import { Before, Then, When } from '@cucumber/cucumber';
import { Customer } from './customer.ts';

// Whoever had the account before may have left it in any state.
Before(async ({ pickle }) => {
  for (const { name } of pickle.tags) {
    const role = /^@uses:(\w+)/.exec(name)?.[1];
    if (!role) continue;
    const customer = await Customer.signIn(role);
    await customer.call('DELETE', '/basket');
    await customer.call('DELETE', '/inbox');
  }
});

When('{persona} adds {string} to the basket', async (customer: Customer, name: string) => {
  await customer.call('POST', '/basket', { name });
});

When('{persona} checks out', async (customer: Customer) => {
  await customer.call('POST', '/orders');
});

When('{persona} checks out, as a gift for {persona}', async (buyer: Customer, friend: Customer) => {
  await buyer.call('POST', '/orders', { giftFor: friend.id });
});

Then("{persona}'s basket comes to {int}", async (customer: Customer, total: number) => {
  assert.equal((await customer.call('GET', '/basket')).total, total);
});

Then("{persona}'s inbox has {string}", async (customer: Customer, message: string) => {
  assert.deepEqual(await customer.call('GET', '/inbox'), [message]);
});

Then(
  '{persona} is told of a gift of {string} from {persona}',
  async (friend: Customer, gift: string, buyer: Customer) => {
    assert.deepEqual(await friend.call('GET', '/inbox'), [`A gift from ${buyer.id}: ${gift}`]);
  },
);
