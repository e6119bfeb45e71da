import { type Position, Problems } from '../../diagnostics/problems.ts';
import type { Destination } from '../../engine/transport.ts';
import { schemeOf } from '../../engine/transports.ts';
import { Fault } from '../../message/fault.ts';
import { memoize } from '../../platform/memoize.ts';
import { refuseIfCallerChosen } from './departure.ts';

const MAX_KNOWN_ADDRESSES = 1000;
const AT_RUN_TIME: Position = { file: '', line: 1, column: 1 };

/** Reads the addresses of sends, once each. `read` reports why one cannot be used, which becomes a fault. */
export function addressReader<Target>(
  read: (address: string, at: Position, problems: Problems) => Target | undefined,
): (destination: Destination) => Target {
  const targetOf = memoize((address): Target => {
    const problems = new Problems();
    const target = read(address, AT_RUN_TIME, problems);
    if (target && problems.errorCount === 0) return target;
    const { message, hint = '' } =
      problems.all.find(({ severity }) => severity === 'error') ?? problems.all.at(-1) ?? {};
    throw new Fault(`The ${schemeOf(address)}: address cannot be used: ${message}. ${hint}`.trim());
  }, MAX_KNOWN_ADDRESSES);
  return (destination) => {
    refuseIfCallerChosen(destination);
    return targetOf(destination.address);
  };
}
