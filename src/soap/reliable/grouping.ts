import type { Message } from '../../message/message.ts';
import { isTrue, valueText } from '../../message/values.ts';

// Properties, so that they pass through a message store. The names are upstream's.
const KEY = 'Sandesha2SequenceKey';
const LAST = 'Sandesha2LastMessage';

/** Which sequence a message is sent in. A last message with no name has one to itself. */
export interface Grouping {
  readonly name: string | undefined;
  readonly isLast: boolean;
}

export function groupingOf({ properties }: Message): Grouping {
  const name = properties.get(KEY);
  return { name: name === undefined ? undefined : valueText(name), isLast: isTrue(properties.get(LAST)) };
}

export function setGrouping({ properties }: Message, { name, isLast }: Grouping): void {
  if (name === undefined) properties.delete(KEY);
  else properties.set(KEY, name);
  properties.set(LAST, isLast);
}
