import { InvalidValue } from '../../engine/spec/attributes.ts';

/** The parameter of every proxy that polls. */
export const POLL_INTERVAL = 'transport.PollInterval';
export const USUAL_POLL_INTERVAL_MS = 300_000;

/** Reads seconds, or such as `500ms`. Gives ms. */
export function parsePollInterval(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)\s*(ms)?$/.exec(text) ?? [];
  if (amount === undefined) throw new InvalidValue(`"${text}" is not a time`, 'Write seconds, or such as 500ms.');
  return Number(amount) * (unit ? 1 : 1000);
}
