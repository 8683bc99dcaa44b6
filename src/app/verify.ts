import type { Gate } from '../gate/gate.js';
import { no } from '../model/answer.js';
import { Failure } from '../model/failure.js';
import type { Condition } from '../model/definitions.js';
import { goodMembersOf } from '../nodes/pool/execution.js';
import { gateCommand, isOpen } from './gate.js';
import type { OpenGate } from './open-gate.js';
import type { RunOptions } from './options.js';
import type { Command } from './perform.js';
import type { Session } from './session.js';

/** The gate, then each fixer once more. Checking after each one is what names the culprit. */
export function verifyCommand(options: RunOptions): Command {
  return gateCommand(options, async (opened, graph, session) => {
    const { gate, copies } = opened;
    // Two are enough to show whether one copy's fixer undoes another.
    const copied = graph.assurances.flatMap(({ name, perWorker }) => (perWorker ? name : []));
    await copies.ensure(copied, new Map(copied.map((name) => [name, 2])));
    if (!isOpen(gate)) return;
    let repeated = 0;
    const pools = graph.assurances.map(({ name }) => ({ name, good: goodIds(gate, name) }));
    const fixable = graph.assurances.filter(hasFixer);
    for (const { name } of fixable) {
      const whyNot = session.whyNoFix(name);
      if (whyNot) session.tell('warning', `The fixer of ${name} was not verified: ${whyNot}.`);
      const fixer = whyNot ? undefined : await gate.repeatFixer(name);
      if (!fixer) continue;
      repeated++;
      const charge = `The fixer of ${name} is not idempotent: this held until it ran again.`;
      if (await revokeDrifted(opened, charge)) return;
      // A pool holds with a bad member, but a fixer that spoils one cannot be repeated.
      for (const pool of pools) {
        const still = goodIds(gate, pool.name);
        const lost = pool.good.filter((id) => !still.includes(id));
        if (lost.length > 0)
          return gate.revoke(pool.name, no(`${lost.join(', ')} went bad\n${charge}`));
      }
      if (fixer.kind === 'holds')
        session.tell('info', `The fixer of ${name} ran again, and everything still holds.`);
      else
        session.tell(
          'warning',
          `The fixer of ${name} failed when run again, but did no harm: ${fixer.message}`,
        );
    }
    if (repeated > 0) return;
    const forbidden = fixable.find(({ name }) => session.whyNoFix(name));
    if (forbidden)
      throw new Failure(
        'usage',
        `No fixer could be verified: ${session.whyNoFix(forbidden.name)}.`,
      );
    await secondGate(opened, session);
  });
}

/** A feature with no @fix scenario is its own fixer. */
function hasFixer(node: Condition): boolean {
  return (
    node.kind !== 'assurance' ||
    !!node.fix ||
    (node.check.kind === 'feature' && !node.check.readonly)
  );
}

function goodIds(gate: Gate, pool: string): string[] {
  return goodMembersOf(gate, pool)?.map(({ id }) => id) ?? [];
}

async function secondGate(opened: OpenGate, session: Session): Promise<void> {
  session.tell(
    'info',
    'No fixer needed running again: there is none, or each only starts a service.',
  );
  await revokeDrifted(opened, 'It held in the first gate, and not in the second.');
}

async function revokeDrifted({ gate }: OpenGate, charge: string): Promise<boolean> {
  const drifted = await gate.drift();
  for (const { name, message } of drifted) gate.revoke(name, no(`${message}\n${charge}`));
  return drifted.length > 0;
}
