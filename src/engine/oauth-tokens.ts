import { errorText } from '../diagnostics/error-text.ts';
import { MediaType } from '../message/content-type.ts';
import { ErrorCode, Fault } from '../message/fault.ts';
import { HeaderMap } from '../message/headers.ts';
import { Payload } from '../message/payload.ts';
import { ownRequest } from './locations.ts';
import type { Runtime } from './runtime.ts';

export interface TokenRequest {
  readonly url: string;
  readonly clientId: string;
  readonly clientSecret: string;
  readonly authMode: 'header' | 'payload';
  /** More headers: names and values in turn. */
  readonly headers?: readonly string[];
  /** `grant_type` and the fields of that grant. */
  readonly form: Readonly<Record<string, string>>;
}

interface Entry {
  token: string | undefined;
  expiresAt: number;
  fetching: Promise<string> | undefined;
  /** A server may replace the refresh token each time that it is used. */
  refreshToken: string | undefined;
}

const MOST_ENTRIES = 1000;
const FETCH_TIMEOUT_MS = 30_000;
const DEFAULT_LIFETIME_S = 3000;
/** A token is renewed a little early, so that it does not expire on its way. */
const USED_SHARE = 0.9;

export function basicCredentials(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** OAuth 2 access tokens, each fetched once however many messages wait for it. */
export class Tokens {
  readonly #runtime: Runtime;
  readonly #entries = new Map<string, Entry>();

  private constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  /** For `runtime.shared`. */
  static of(runtime: Runtime): Tokens {
    return new Tokens(runtime);
  }

  async get(request: TokenRequest): Promise<string> {
    // Captures mask the header, so an offline run needs no real token.
    if (this.#runtime.mode !== 'run') return 'offline';
    const entry = this.#entryOf(request);
    if (entry.token !== undefined && performance.now() < entry.expiresAt) return entry.token;
    entry.fetching ??= this.#fetch(request, entry).finally(() => {
      entry.fetching = undefined;
    });
    return entry.fetching;
  }

  /** The back end has refused the token. A newer one, which another message has fetched meanwhile, stays. */
  reject(request: TokenRequest, token: string): void {
    const entry = this.#entryOf(request);
    if (entry.token === token) entry.token = undefined;
  }

  #entryOf(request: TokenRequest): Entry {
    const key = JSON.stringify(request);
    const entry = this.#entries.get(key) ?? {
      token: undefined,
      expiresAt: 0,
      fetching: undefined,
      refreshToken: undefined,
    };
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    if (this.#entries.size > MOST_ENTRIES) this.#entries.delete(this.#entries.keys().next().value!);
    return entry;
  }

  async #fetch(
    { url, clientId, clientSecret, authMode, form, headers: more = [] }: TokenRequest,
    entry: Entry,
  ): Promise<string> {
    const headers = new HeaderMap(['Content-Type', MediaType.form, 'Accept', MediaType.json]);
    for (let i = 0; i < more.length; i += 2) headers.set(more[i]!, more[i + 1]!);
    if (authMode === 'header') headers.set('Authorization', basicCredentials(clientId, clientSecret));
    const fields = new URLSearchParams({
      ...form,
      ...(authMode === 'payload' && { client_id: clientId, client_secret: clientSecret }),
    });
    if (entry.refreshToken && fields.has('refresh_token')) fields.set('refresh_token', entry.refreshToken);
    const payload = new Payload(Buffer.from(fields.toString()), MediaType.form);
    try {
      const { status, bytes } = await ownRequest(
        this.#runtime,
        url,
        { headers, payload, axis2: new Map([['HTTP_METHOD', 'POST']]) },
        FETCH_TIMEOUT_MS,
      );
      const answer = status === 200 ? parseAnswer(bytes) : {};
      if (typeof answer.access_token !== 'string')
        throw new Error(`the token server answered ${status} with no access_token`);
      entry.token = answer.access_token;
      entry.expiresAt = performance.now() + (Number(answer.expires_in) || DEFAULT_LIFETIME_S) * 1000 * USED_SHARE;
      if (typeof answer.refresh_token === 'string') entry.refreshToken = answer.refresh_token;
      return entry.token;
    } catch (error) {
      throw Fault.sending(ErrorCode.authenticationFailed, `No OAuth token could be had: ${errorText(error)}`);
    }
  }
}

/** The parser's own error would quote the answer, which may hold a token. */
function parseAnswer(bytes: Buffer): Record<string, unknown> {
  try {
    return JSON.parse(bytes.toString()) ?? {};
  } catch {
    return {};
  }
}
