import { replaySection } from '../../settings/sections/replay.ts';
import type { Settings } from '../../settings/settings.ts';
import type { Capture, Content, Plain } from '../capture.ts';
import { joinUrl, plainBody, splitUrl, withPlainBody } from '../content.ts';
import { Draft, type Part } from '../draft.ts';
import { mapStrings } from '../plain-values.ts';
import { Selectors } from '../selectors.ts';
import { changeParameterValues, maskBody, maskParameters, scrubBody } from './bodies.ts';
import { Secrets } from './secrets.ts';

const CREDENTIAL_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'set-cookie'];
/** Cookies hold languages, themes and user names too, which must not be hunted down elsewhere. */
const SHORTEST_SOUGHT_COOKIE = 12;

/** Masks secrets in captures. */
export class Redactor {
  readonly #rules: Selectors;
  readonly #headerLine: RegExp | undefined;
  readonly #headerName: RegExp | undefined;
  readonly #readsBodies: boolean;
  readonly #words: readonly string[];

  /** Throws when an entry is malformed. */
  constructor(entries: readonly string[], masksCredentials = true) {
    this.#rules = new Selectors(entries);
    const { headers, parameters, hasJson, hasXml } = this.#rules;
    const names = [...headers, ...(masksCredentials ? CREDENTIAL_HEADERS : [])].map((name) =>
      name.replace(/\W/g, '\\$&'),
    );
    this.#headerLine = names.length > 0 ? new RegExp(`^(${names.join('|')}): ([^\\r]*)`, 'gim') : undefined;
    this.#headerName = names.length > 0 ? new RegExp(`(?:${names.join('|')}): `, 'i') : undefined;
    const lastNames = entries.map((entry) => (/([\w-]+)\W*(?:text\(\))?$/.exec(entry)?.[1] ?? '').toLowerCase());
    this.#words = [...lastNames, ...(masksCredentials ? CREDENTIAL_HEADERS : [])];
    this.#readsBodies = hasJson || hasXml || parameters.size > 0;
  }

  static of(settings: Settings): Redactor {
    const { redact, redactCredentials } = settings.section(replaySection);
    return new Redactor(redact, redactCredentials ?? (redact.length > 0 || !settings.isSet('replay.redact')));
  }

  /** Whether text in lower case mentions anything that is masked. */
  isNamedIn(text: string): boolean {
    return this.#words.some((word) => text.includes(word));
  }

  /** False when a capture has nothing to mask. `text` holds all of its header lines: one search is cheaper than many. */
  mayMask(text: string): boolean {
    return this.#readsBodies || this.#headerName?.test(text) === true;
  }

  /** `context` is header lines that are not in the capture, but whose secrets may be. */
  redact(capture: Capture, context = ''): Capture {
    const secrets = new Secrets();
    const draft = new Draft(capture);
    this.#maskHeaders(context, secrets);
    for (const part of draft.parts) this.#mask(part, secrets);
    const clean: Buffer[] = [];
    if (secrets.areSought) for (const part of draft.parts) scrub(part, secrets, clean);
    const masked = draft.finish();
    const loose = <T>(value: T): T =>
      value && (mapStrings(value as Plain, (text) => this.#maskLoose(text, secrets)) as T);
    for (const call of masked.calls) call.failure = loose(call.failure);
    masked.details = loose(masked.details);
    masked.isMasked ||= secrets.hasMasked;
    return masked;
  }

  #mask(part: Part, secrets: Secrets): void {
    part.headers = this.#maskHeaders(part.headers, secrets);
    if ('url' in part) part.url = this.#maskQuery(part.url, secrets);
    if (!this.#readsBodies || !part.body?.length) return;
    const plain = plainBody(part);
    let body: Buffer | undefined;
    try {
      body = plain && maskBody(part, plain, this.#rules, secrets);
    } catch {
      // What cannot be searched cannot be shown to hold no secret.
    }
    if (!body || body !== plain) replaceBody(part, body);
  }

  #maskQuery(url: string, secrets: Secrets): string {
    if (this.#rules.parameters.size === 0) return url;
    return url.replace(/(?<=\?)[^\s#]+/g, (query) => maskParameters(query, this.#rules, secrets));
  }

  #maskHeaders(lines: string, secrets: Secrets): string {
    const line = this.#headerLine;
    let masked = '';
    let from = 0;
    for (let found = line?.exec(lines); found; found = line!.exec(lines)) {
      masked += `${lines.slice(from, found.index)}${found[1]}: ${maskHeader(found[1]!, found[2]!, secrets)}`;
      from = line!.lastIndex;
    }
    masked += lines.slice(from);
    // Location and Referer carry queries.
    return this.#maskQuery(masked, secrets);
  }

  /** Text that is no part of a request or response, such as a property, which may hold a URL. */
  #maskLoose(text: string, secrets: Secrets): string {
    const masked = this.#maskQuery(text, secrets);
    return secrets.areSought ? secrets.scrub(masked) : masked;
  }
}

/** Keeps what mediation commonly goes by and is no secret: the scheme, the names of cookies and their attributes. */
function maskHeader(name: string, value: string, secrets: Secrets): string {
  const header = name.toLowerCase();
  const cookie = (text: string): string =>
    text.replace(
      /^(\s*[^=]*=)?(.*)$/s,
      (_, start = '', secret = '') => start + secrets.hide(secret, SHORTEST_SOUGHT_COOKIE),
    );
  if (header === 'cookie') return value.split(';').map(cookie).join(';');
  if (header === 'set-cookie') return value.replace(/^[^;]*/, cookie);
  const scheme = header.endsWith('authorization')
    ? (/^(basic|bearer|digest|negotiate|ntlm) +/i.exec(value)?.[0] ?? '')
    : '';
  return scheme + secrets.hide(value.slice(scheme.length));
}

/** `clean` is the bodies in which nothing was found: one that passed through is searched once. */
function scrub(part: Part, secrets: Secrets, clean: Buffer[]): void {
  if (secrets.occurIn(part.headers)) part.headers = part.headers.replace(/(?<=: )[^\r]+/g, secrets.scrub);
  if ('reason' in part) {
    part.reason = secrets.scrub(part.reason);
  } else if (secrets.occurIn(part.url)) {
    const { origin, path, query } = splitUrl(part.url);
    part.url = joinUrl({
      origin,
      path: secrets.scrub(path),
      query: query && changeParameterValues(query, secrets.scrub),
    });
  }
  if (!part.body?.length || clean.includes(part.body)) return;
  const plain = plainBody(part);
  if (!secrets.occurIn(plain ?? part.body)) {
    clean.push(part.body);
    return;
  }
  const body = plain && scrubBody(part, plain, secrets);
  if (!body || body !== plain) replaceBody(part, body);
}

function replaceBody(part: Content, plain: Buffer | undefined): void {
  Object.assign(part, plain ? withPlainBody(part, plain) : { body: undefined, form: 'missing' });
}
