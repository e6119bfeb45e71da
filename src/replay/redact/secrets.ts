import { isJsonNumberText } from '../../json/value.ts';
import { escapeJsonString } from '../../json/writer.ts';
import { percentEncode } from '../../platform/percent.ts';
import { escapeAttribute, escapeText } from '../../xml/escape.ts';

export const MASK = 'REDACTED';
/** A number stays a number, so that it is valid wherever mediation puts it. */
export const NUMBER_MASK = '999999999';
export const ANY_MASK = new RegExp(`${MASK}|${NUMBER_MASK}`, 'g');
/** A shorter value would be found in too many places that have nothing to do with it. */
export const SHORTEST_SOUGHT = 6;

/** Beyond this many, a secret is found only where it is a whole value, so that the cost stays linear. */
const MAX_SOUGHT_WITHIN = 64;
/** A search stops at each place that has its first character, so that had better not be a small letter. */
const RARE_PIECE = /[A-Z\d][\w.-]{11,31}/;
const ANY_PIECE = /[\w.-]{5,32}/;

export function hasMask(text: string | Buffer): boolean {
  return text.includes(MASK) || text.includes(NUMBER_MASK);
}

function maskFor(value: string): string {
  return isJsonNumberText(value) ? NUMBER_MASK : MASK;
}

/** The values that the rules have masked in one capture. Mediation may have copied them to places that no rule names. */
export class Secrets {
  hasMasked = false;
  #values: Set<string> | undefined;
  /** Each secret as messages may spell it, longest first. */
  #spellings: [text: string, mask: string][] | undefined;

  get areSought(): boolean {
    return this.#values !== undefined;
  }

  /** Notes a secret, and returns what stands for it. */
  hide(value: string, shortest: number = SHORTEST_SOUGHT): string {
    const secret = value.trim();
    if (secret === '') return value;
    this.hasMasked = true;
    if (secret.length >= shortest && secret !== MASK && secret !== NUMBER_MASK) {
      this.#values ??= new Set();
      this.#values.add(secret);
    }
    return maskFor(secret);
  }

  occurIn(text: string | Buffer): boolean {
    if (this.#values!.size > MAX_SOUGHT_WITHIN) return true;
    for (const [spelling] of this.#spelt()) if (text.includes(spelling)) return true;
    return false;
  }

  /**
   * False only when no secret is in these, in any spelling. It seeks one piece of each that no escaping changes, and
   * so costs a part of what `occurIn` does.
   */
  mayOccurIn(text: string, bodies: readonly Buffer[]): boolean {
    if (this.#values!.size > MAX_SOUGHT_WITHIN) return true;
    for (const secret of this.#values!) {
      const piece = (RARE_PIECE.exec(secret) ?? ANY_PIECE.exec(secret))?.[0];
      if (piece === undefined || text.includes(piece)) return true;
      for (const body of bodies) if (body.includes(piece, 0, 'latin1')) return true;
    }
    return false;
  }

  readonly scrub = (text: string): string => {
    if (this.#values!.has(text)) return maskFor(text);
    let scrubbed = text;
    for (const [spelling, mask] of this.#spelt()) {
      if (scrubbed.includes(spelling)) scrubbed = scrubbed.replaceAll(spelling, mask);
    }
    return scrubbed;
  };

  #spelt(): [string, string][] {
    if (this.#spellings) return this.#spellings;
    this.#spellings = [];
    let count = 0;
    for (const secret of this.#values!) {
      if (++count > MAX_SOUGHT_WITHIN) break;
      for (const text of spellingsOf(secret)) this.#spellings.push([text, maskFor(secret)]);
    }
    if (this.#spellings.length > 1) this.#spellings.sort(([a], [b]) => b.length - a.length);
    return this.#spellings;
  }
}

function spellingsOf(secret: string): string[] {
  if (/^[\w.-]+$/.test(secret)) return [secret];
  const encoded = percentEncode(secret);
  const json = escapeJsonString(secret);
  const asBytes = Buffer.from(secret).toString('latin1');
  const inUrls = [encoded, encoded.replaceAll('%20', '+'), secret.replaceAll(' ', '%20')];
  const inBodies = [json, json.replaceAll('/', '\\/'), escapeText(secret), escapeAttribute(secret)];
  return [...new Set([secret, asBytes, ...inUrls, ...inBodies])];
}
