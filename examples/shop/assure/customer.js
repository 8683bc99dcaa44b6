// The check and the fixer of the customer pool. assure runs them once for each member.
import { shop } from '../client.js';

const member = JSON.parse(process.env.ASSURE_MEMBER);
const path = process.argv[2] === 'fix' ? '/accounts' : '/sessions';
const { status, body } = await shop('POST', path, { body: member });
// 409 says that the account exists, which is all that the fixer is after.
if (status !== 200 && status !== 409) {
  console.error(`${member.id}: ${body.error}`);
  process.exitCode = 1;
}
