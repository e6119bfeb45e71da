import { replaySection } from '../../settings/sections/replay.ts';
import type { Settings } from '../../settings/settings.ts';
import {
  type Capture,
  type Content,
  type ContentChange,
  type Details,
  mapContents,
  type Plain,
  type Request,
  type Response,
} from '../capture.ts';
import { headerOf, joinUrl, plainBody, splitUrl, withPlainBody } from '../content.ts';
import { mapStrings } from '../plain-values.ts';
import { Selectors } from '../selectors.ts';
import { changeParameterValues, maskBody, maskParameters, scrubBody } from './bodies.ts';
import { mapCachedResponses } from './cached.ts';
import { Secrets } from './secrets.ts';

const CREDENTIAL_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'set-cookie'];
/** Cookies hold languages, themes and user names too, which must not be hunted down elsewhere. */
const SHORTEST_SOUGHT_COOKIE = 12;

/** Masks secrets in captures. */
export class Redactor {
  readonly #rules: Selectors;
  readonly #headerLine: RegExp | undefined;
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

  /** `context` is header lines that are not in the capture, but whose secrets may be. */
  redact(capture: Capture, context = ''): Capture {
    if (!this.#readsBodies && !this.#namesHeaderOf(capture, context)) return capture;
    const secrets = new Secrets();
    this.#maskHeaders(context, secrets);
    let masked = mapAll(capture, (content) => this.#mask(content, secrets));
    if (!secrets.hasMasked) return masked;
    if (secrets.areSought) masked = mapAll(masked, (content) => scrubContent(content, secrets));
    const { details, calls } = masked;
    const rest = <T>(value: T): T =>
      value && (mapStrings(value as Plain, (text) => this.#maskLoose(text, secrets)) as T);
    return {
      ...masked,
      isMasked: true,
      calls: calls.map((call) => (call.failure ? { ...call, failure: rest(call.failure) } : call)),
      details: rest<Details | undefined>(details),
    };
  }

  #namesHeaderOf({ client, calls }: Capture, context: string): boolean {
    const line = this.#headerLine;
    if (!line) return false;
    const has = (content: Content | undefined): boolean => content !== undefined && content.headers.search(line) >= 0;
    if (context.search(line) >= 0 || has(client?.request) || has(client?.response)) return true;
    return calls.some(({ request, response }) => has(request) || has(response));
  }

  #mask<T extends Request | Response>(content: T, secrets: Secrets): T {
    const masked = { ...content, headers: this.#maskHeaders(content.headers, secrets) };
    if ('url' in content) Object.assign(masked, { url: this.#maskQuery(content.url, secrets) });
    if (!this.#readsBodies || !content.body?.length) return masked;
    try {
      const plain = plainBody(content);
      const body = plain && maskBody(content, plain, this.#rules, secrets);
      if (body) return body === plain ? masked : withPlainBody(masked, body);
    } catch {
      // What cannot be searched cannot be shown to hold no secret.
    }
    return withheld(masked);
  }

  #maskQuery(url: string, secrets: Secrets): string {
    if (this.#rules.parameters.size === 0) return url;
    return url.replace(/(?<=\?)[^\s#]+/g, (query) => maskParameters(query, this.#rules, secrets));
  }

  #maskHeaders(lines: string, secrets: Secrets): string {
    const masked = this.#headerLine
      ? lines.replace(
          this.#headerLine,
          (_, name: string, value: string) => `${name}: ${maskHeader(name, value, secrets)}`,
        )
      : lines;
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

function scrubContent<T extends Request | Response>(content: T, secrets: Secrets): T {
  const scrubbed = { ...content };
  if (secrets.occurIn(content.headers)) {
    const headers = content.headers.replace(/(?<=: )[^\r]+/g, secrets.scrub);
    Object.assign(scrubbed, { headers });
  }
  if ('url' in content && secrets.occurIn(content.url)) {
    const { origin, path, query } = splitUrl(content.url);
    const url = joinUrl({
      origin,
      path: secrets.scrub(path),
      query: query && changeParameterValues(query, secrets.scrub),
    });
    Object.assign(scrubbed, { url });
  }
  const plain = content.body?.length ? (plainBody(content) ?? content.body) : undefined;
  if (!plain || !secrets.occurIn(plain)) return scrubbed;
  if (plain === content.body && headerOf(content, 'content-encoding')) return withheld(scrubbed);
  const body = scrubBody(content, plain, secrets);
  return body === plain ? scrubbed : withPlainBody(scrubbed, body);
}

function mapAll(capture: Capture, change: ContentChange): Capture {
  const changed = mapContents(capture, sharingBodies(change));
  return capture.details?.tape ? { ...changed, details: mapCachedResponses(capture.details, change) } : changed;
}

function withheld<T extends Content>(content: T): T {
  return { ...content, body: undefined, form: 'missing' };
}

/** A body that passed through stays one Buffer, so that the store keeps it once. */
function sharingBodies(change: ContentChange): ContentChange {
  const results = new Map<Buffer, Buffer>();
  return (content) => {
    const changed = change(content);
    if (!content.body || !changed.body || changed.body === content.body) return changed;
    const earlier = results.get(content.body);
    if (earlier?.equals(changed.body)) return { ...changed, body: earlier };
    results.set(content.body, changed.body);
    return changed;
  };
}
