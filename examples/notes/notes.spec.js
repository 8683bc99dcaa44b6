import { expect, test } from '@playwright/test';

// Like most real suites, each test starts by emptying the database.
test.beforeEach(({ request }) => request.delete('/notes'));

for (const author of ['ann', 'bob']) {
  test(`${author} sees only the notes just written`, async ({ request }) => {
    const notes = Array.from({ length: 100 }, (_, number) => `${author} ${number}`);
    for (const data of notes) await request.post('/notes', { data });
    expect(await (await request.get('/notes')).json()).toEqual(notes);
  });
}
