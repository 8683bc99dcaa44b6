import type Mocha from 'mocha';

export function hooksOf(suite: Mocha.Suite): Mocha.Hook[] {
  const lists = ['_beforeAll', '_beforeEach', '_afterEach', '_afterAll'];
  return lists.flatMap((list) => Reflect.get(suite, list) as Mocha.Hook[]);
}
