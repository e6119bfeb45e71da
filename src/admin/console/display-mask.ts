import { maskBody } from '../../replay/redact/bodies.ts';
import { MASK as CAPTURE_MASK, Secrets } from '../../replay/redact/secrets.ts';
import { Selectors } from '../../replay/selectors.ts';
import { replaySection } from '../../settings/sections/replay.ts';
import type { Settings } from '../../settings/settings.ts';
import { isSecretName, MASK, maskText } from '../masking.ts';
import type { Body, Pairs } from './api.ts';

/** A name and its value: in JSON, in XML, and in a query or form. Each also fits text that was cut short. */
const NAMED_VALUES = [
  /(?<start>"(?<name>[\w.-]{1,100})"\s*:\s*")(?<value>[^"\\]*(?:\\.[^"\\]*)*)/g,
  /(?<start>"(?<name>[\w.-]{1,100})"\s*:\s*)(?<value>-?\d[\d.]*)/g,
  /(?<start><(?:[\w.-]{1,100}:)?(?<name>[\w.-]{1,100})(?:\s[^<>]*)?(?<!\/)>(?:<!\[CDATA\[)?)(?<value>[^<]+?)(?=\]\]>|<|$)/g,
  /(?<start>(?:^|[?&])(?<name>[\w.-]{1,100})=)(?<value>[^\s&]+)/g,
];

/**
 * Masks messages for the screen: what has a secret's name, what `[replay] redact` names, and the vault's values.
 * Mediators copy values about, so all of a message goes through `body`, `pairs` or `text`, and only then through `scrub`.
 */
export class DisplayMask {
  readonly #rules: Selectors;
  readonly #secrets = new Secrets();

  constructor(settings: Settings) {
    this.#rules = new Selectors(settings.section(replaySection).redact);
    for (const secret of settings.revealedSecrets) this.#secrets.hide(secret);
  }

  pairs(pairs: Pairs): Pairs {
    return pairs.map(([name, value]) => [name, this.#isSecret(name) ? this.#hide(value) : this.#value(value)]);
  }

  body(body: Body): Body {
    const text = this.#byRules(body.text);
    if (text !== undefined) return { ...body, text: this.text(text) };
    return { text: '', note: 'The payload is withheld: it does not parse, so [replay] redact cannot be applied.' };
  }

  text(text: string): string {
    const replace = (whole: string, ...rest: unknown[]): string => {
      const { start, name, value } = rest.at(-1) as Record<'start' | 'name' | 'value', string>;
      return this.#isSecret(name) ? start + this.#hide(value) : whole;
    };
    return maskText(NAMED_VALUES.reduce((masked, pattern) => masked.replace(pattern, replace), text));
  }

  /** A copy of plain data without any secret that has been seen. */
  scrub<T>(data: T): T {
    const secrets = this.#secrets;
    const clean = (text: string): string =>
      (secrets.areSought ? secrets.scrub(text) : text).replaceAll(CAPTURE_MASK, MASK);
    return JSON.parse(JSON.stringify(data, (_name, value) => (typeof value === 'string' ? clean(value) : value)));
  }

  /** A property may hold a copy of the payload. */
  #value(value: string): string {
    return this.text(this.#byRules(value) ?? MASK);
  }

  #byRules(text: string): string | undefined {
    if (!this.#rules.hasJson && !this.#rules.hasXml) return text;
    try {
      const body = Buffer.from(text);
      return maskBody({ headers: '', body, form: 'whole' }, body, this.#rules, this.#secrets).toString();
    } catch {
      return undefined;
    }
  }

  #isSecret(name: string): boolean {
    // Without a scope such as `axis2:` or `query.param.`.
    const bare = name.replace(/^\w+:|^query\.param\./, '').toLowerCase();
    const { headers, parameters } = this.#rules;
    return isSecretName(bare) || headers.has(bare) || parameters.has(bare);
  }

  #hide(value: string): string {
    if (value.trim() === '') return value;
    this.#secrets.hide(value.replace(/^(?:basic|bearer) +/i, ''));
    return MASK;
  }
}
