import { replaySection } from '../../settings/sections/replay.ts';
import type { Settings } from '../../settings/settings.ts';
import type { Capture, Content, Plain } from '../capture.ts';
import { joinUrl, plainBody, splitUrl, withPlainBody } from '../content.ts';
import { Draft, type Part } from '../draft.ts';
import { mapStrings } from '../plain-values.ts';
import { Selectors } from '../selectors.ts';
import { RecordEncoder } from '../store/record.ts';
import { changeParameterValues, maskBody, maskParameters, scrubBody } from './bodies.ts';
import { Secrets } from './secrets.ts';
import { mentionsToken, requestsMentionToken, tokenPasswords } from './token-passwords.ts';

const CREDENTIAL_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'set-cookie'];
/** Cookies hold languages, themes and user names too, which must not be hunted down elsewhere. */
const SHORTEST_SOUGHT_COOKIE = 12;
const COMPRESSED = /content-encoding: /i;
const HELD_BYTES = '"$":"bytes"';

/** The header values of a flow's client. A capture may lack those headers, and hold their secrets in another place. */
export interface Credentials {
  readonly authorization?: string | undefined;
  readonly cookie?: string | undefined;
}

const NO_CREDENTIALS: Credentials = {};

/** Masks secrets in captures. */
export class Redactor {
  readonly #rules: Selectors;
  /** The names of headers, in lower case. */
  readonly #masked: ReadonlySet<string>;
  readonly #headerLine: RegExp | undefined;
  readonly #headerName: RegExp | undefined;
  readonly #readsBodies: boolean;
  readonly #masksTokens: boolean;
  readonly #words: readonly string[];

  /** Throws when an entry is malformed. */
  constructor(entries: readonly string[], masksCredentials = true) {
    this.#rules = new Selectors(entries);
    const { headers, parameters, hasJson, hasXml } = this.#rules;
    this.#masked = new Set([...headers, ...(masksCredentials ? CREDENTIAL_HEADERS : [])]);
    const names = [...this.#masked].map((name) => name.replace(/\W/g, '\\$&'));
    this.#headerLine = names.length > 0 ? new RegExp(`^(${names.join('|')}): ([^\\r]*)`, 'gim') : undefined;
    this.#headerName = names.length > 0 ? new RegExp(`(?:${names.join('|')}): `, 'gi') : undefined;
    const lastNames = entries.map((entry) => (/([\w-]+)\W*(?:text\(\))?$/.exec(entry)?.[1] ?? '').toLowerCase());
    this.#words = [...lastNames, ...(masksCredentials ? CREDENTIAL_HEADERS : [])];
    this.#masksTokens = masksCredentials;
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

  /** The record of `redact(capture, context)`. Most captures need only some headers masked, which is done in place. */
  record(capture: Capture, context: Credentials = NO_CREDENTIALS): RecordEncoder {
    const readsBodies = this.#readsBodies || (this.#masksTokens && requestsMentionToken(capture));
    const record = readsBodies ? undefined : new RecordEncoder(capture);
    // A cache's entry has headers and a body of its own.
    const isFlat = record && !(capture.details?.tape && record.text.includes(HELD_BYTES));
    return isFlat && this.#maskInPlace(record, context) ? record : new RecordEncoder(this.redact(capture, context));
  }

  redact(capture: Capture, context: Credentials = NO_CREDENTIALS): Capture {
    const secrets = new Secrets();
    const draft = new Draft(capture);
    this.#noteCredentials(context, (name, value) => maskHeader(name, value, secrets));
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

  /** False when a secret may stand elsewhere too. */
  #maskInPlace(record: RecordEncoder, context: Credentials): boolean {
    if (!this.#headerName) return true;
    const secrets = new Secrets();
    // A header that passes through stands on both sides, and in the context.
    let last = { name: '', value: '', masked: '' };
    const mask = (name: string, value: string): string => {
      if (name !== last.name || value !== last.value) last = { name, value, masked: maskHeader(name, value, secrets) };
      return last.masked;
    };
    record.changeHeaders(this.#headerName, mask);
    this.#noteCredentials(context, mask);
    if (secrets.hasMasked) record.markMasked();
    if (!secrets.areSought) return true;
    const { text, plainBodies } = record;
    return plainBodies !== undefined && !COMPRESSED.test(text) && !secrets.mayOccurIn(text, plainBodies);
  }

  #noteCredentials({ authorization, cookie }: Credentials, mask: (name: string, value: string) => string): void {
    if (authorization && this.#masked.has('authorization')) mask('Authorization', authorization);
    if (cookie && this.#masked.has('cookie')) mask('Cookie', cookie);
  }

  #mask(part: Part, secrets: Secrets): void {
    part.headers = this.#maskHeaders(part.headers, secrets);
    if ('url' in part) part.url = this.#maskQuery(part.url, secrets);
    if (!(this.#readsBodies || this.#masksTokens) || !part.body?.length) return;
    const plain = plainBody(part);
    const hasToken = this.#masksTokens && mentionsToken(plain);
    if (!this.#readsBodies && !hasToken) return;
    let body: Buffer | undefined;
    try {
      const rest = plain && hasToken ? maskBody(part, plain, tokenPasswords(), secrets) : plain;
      body = rest && this.#readsBodies ? maskBody(part, rest, this.#rules, secrets) : rest;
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
  if (header === 'cookie')
    return value
      .split(';')
      .map((cookie) => maskCookie(cookie, secrets))
      .join(';');
  if (header === 'set-cookie') return value.replace(/^[^;]*/, (cookie) => maskCookie(cookie, secrets));
  const scheme = header.endsWith('authorization')
    ? (/^(basic|bearer|digest|negotiate|ntlm) +/i.exec(value)?.[0] ?? '')
    : '';
  return scheme + secrets.hide(value.slice(scheme.length));
}

function maskCookie(cookie: string, secrets: Secrets): string {
  const start = cookie.indexOf('=') + 1;
  return cookie.slice(0, start) + secrets.hide(cookie.slice(start), SHORTEST_SOUGHT_COOKIE);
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
