import { Transaction } from '../../database/transaction.ts';
import { errorText } from '../../diagnostics/error-text.ts';
import { defineMediator } from '../../engine/define.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { reachOutside } from '../../engine/outside.ts';
import { attr } from '../../engine/spec/index.ts';
import { CONTINUE, type Step } from '../../engine/step.ts';
import { Fault } from '../../message/fault.ts';

// In a scope, so that a copy of the message takes part in the transaction that was open when it was made.
const SCOPE = 'transaction';

/** It may have been ended by another branch. */
export function transactionOf(message: FlowMessage): Transaction | undefined {
  return message.otherScope(SCOPE).get('current') as Transaction | undefined;
}

function take(message: FlowMessage, slot: 'current' | 'suspended'): Transaction | undefined {
  const scope = message.otherScope(SCOPE);
  const transaction = scope.get(slot) as Transaction | undefined;
  scope.delete(slot);
  return transaction?.isOpen ? transaction : undefined;
}

function isInTransaction(message: FlowMessage): boolean {
  return transactionOf(message)?.isOpen === true;
}

function begin(message: FlowMessage): boolean {
  if (isInTransaction(message)) throw new Fault('A transaction is open already, and they cannot be nested');
  const transaction = new Transaction();
  message.otherScope(SCOPE).set('current', transaction);
  message.flow.onEnd(() => {
    if (!transaction.isOpen) return;
    message.host.log.warn('The flow ended with a transaction open, which is rolled back', message.logFields);
    transaction.rollBack().catch(() => {});
  });
  return CONTINUE;
}

async function end(message: FlowMessage, transaction: Transaction, operation: 'commit' | 'rollback'): Promise<boolean> {
  try {
    const call = { address: 'transaction:', operation, request: () => undefined };
    await reachOutside(message, call, () =>
      (operation === 'commit' ? transaction.commit() : transaction.rollBack()).then(() => undefined),
    );
    return CONTINUE;
  } catch (error) {
    throw new Fault(`The transaction's ${operation} failed: ${errorText(error)}`, { cause: error });
  } finally {
    // Offline, nothing above has ended it.
    if (transaction.isOpen) await transaction.rollBack();
  }
}

function noTransaction(): never {
  throw new Fault('No transaction is open');
}

const ACTIONS = {
  new: begin,
  'use-existing-or-new': (message) => isInTransaction(message) || begin(message),
  'fault-if-no-tx': (message) => isInTransaction(message) || noTransaction(),
  commit: (message) => end(message, take(message, 'current') ?? noTransaction(), 'commit'),
  // Fault sequences roll back without knowing how far the flow came.
  rollback(message) {
    const transaction = take(message, 'current');
    return transaction ? end(message, transaction, 'rollback') : CONTINUE;
  },
  suspend(message) {
    if (message.otherScope(SCOPE).has('suspended')) throw new Fault('A transaction is suspended already');
    message.otherScope(SCOPE).set('suspended', take(message, 'current') ?? noTransaction());
    return CONTINUE;
  },
  resume(message) {
    if (isInTransaction(message)) throw new Fault('A transaction cannot be resumed while another is open');
    message.otherScope(SCOPE).set('current', take(message, 'suspended') ?? noTransaction());
    return CONTINUE;
  },
} satisfies Record<string, Step>;

export const transaction = defineMediator({
  element: 'transaction',
  summary: 'Begins or ends a database transaction. One that is open when the flow ends is rolled back.',
  shape: { action: attr.choice(Object.keys(ACTIONS) as (keyof typeof ACTIONS)[], 'What to do.').required() },
  compile: ({ action }) => ACTIONS[action],
});
