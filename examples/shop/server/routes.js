import { randomUUID, scryptSync } from 'node:crypto';
import { database } from './database.js';

/** Stands for the indexing that makes new products slow to appear in a real shop. */
const publishingMs = 500;

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

const { accounts, sessions, products } = database;
const own = (table, key) => (Object.hasOwn(table, key) ? table[key] : undefined);
const hash = (password, salt) =>
  scryptSync(String(password), salt, 32, { N: 1024 }).toString('hex');
const published = () => Object.values(products).filter(({ liveAt }) => liveAt <= Date.now());

function refuse(status, message) {
  throw new Refusal(status, message);
}

function accountOf({ token }) {
  return own(accounts, own(sessions, token)) ?? refuse(401, 'sign in first');
}

function productNamed(name) {
  return published().find((product) => product.name === name) ?? refuse(404, `no ${name} here`);
}

function requireStaff(request) {
  if (accountOf(request).id !== 'staff') refuse(403, 'staff only');
}

export const routes = {
  'GET /health': () => ({ service: 'shop' }),

  'POST /accounts'({ body: { id, password } }) {
    if (!/^[a-z]+$/.test(id) || own(accounts, id)) refuse(409, `${id} is not available`);
    const salt = randomUUID();
    accounts[id] = { id, salt, hash: hash(password, salt), basket: [], inbox: [] };
    return { id };
  },

  'POST /sessions'({ body: { id, password } }) {
    const account = own(accounts, id);
    if (!account || account.hash !== hash(password, account.salt)) refuse(403, 'wrong password');
    const token = randomUUID();
    sessions[token] = id;
    return { token };
  },

  'GET /products': ({ query }) =>
    published().filter(({ name }) => name.includes(query.get('q') ?? '')),

  'POST /products'(request) {
    requireStaff(request);
    const { name, price } = request.body;
    return (products[name] = { name, price, liveAt: Date.now() + publishingMs });
  },

  'DELETE /products'(request) {
    requireStaff(request);
    delete products[request.body.name];
    return {};
  },

  'GET /basket'(request) {
    const items = accountOf(request).basket;
    return { items, total: items.reduce((sum, { price }) => sum + price, 0) };
  },

  'POST /basket': (request) => accountOf(request).basket.push(productNamed(request.body.name)),
  'DELETE /basket': (request) => accountOf(request).basket.splice(0),

  'POST /orders'(request) {
    const buyer = accountOf(request);
    const { giftFor } = request.body;
    const recipient = giftFor && (own(accounts, giftFor) ?? refuse(404, `no ${giftFor} here`));
    if (buyer.basket.length === 0) refuse(400, 'the basket is empty');
    const names = buyer.basket
      .splice(0)
      .map(({ name }) => name)
      .join(', ');
    buyer.inbox.push(`Your order: ${names}`);
    recipient?.inbox.push(`A gift from ${buyer.id}: ${names}`);
    return {};
  },

  'GET /inbox': (request) => accountOf(request).inbox,
  'DELETE /inbox': (request) => accountOf(request).inbox.splice(0),
};
