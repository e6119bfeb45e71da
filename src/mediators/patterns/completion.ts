import { bracedExpression, type Scope } from '../../engine/scope.ts';
import { placeOf, type Source } from '../../engine/spec/index.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';

/** How many messages complete a group: the least of its limits, where 0 or less is none. Infinity when it has none. */
export function compileEnough(limits: readonly (Source | undefined)[], scope: Scope): (message: Message) => number {
  const counts = limits.flatMap((source) => {
    if (!source) return [];
    if (bracedExpression(source) === undefined && Number.isNaN(Number(source.text))) {
      scope.error('invalid-value', `"${source.text}" is not a number of messages`, undefined, placeOf(source));
    }
    return [scope.dynamicText(source)];
  });
  return (message) =>
    counts.reduce((least, text) => {
      const count = Math.trunc(Number(text(message)));
      if (Number.isNaN(count)) throw new Fault('A message count is not a number');
      return count > 0 ? Math.min(least, count) : least;
    }, Number.POSITIVE_INFINITY);
}
