import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import type { Admin } from '../admin.ts';
import type { Logins } from './logins.ts';
import type { User } from './users.ts';

export type Scheme = 'http' | 'https';

/** One line of the route table. */
export interface Route {
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** `{name}` stands for one segment, and a final `{name*}` for the rest of the path. */
  readonly path: string;
  /** By default a user must have logged in, and anything but GET is a change, which the settings may reserve. */
  readonly access?: 'open' | 'administrator' | 'any user';
  /** It shows or changes artifacts of any kind, so it needs an administrator as soon as the route of one kind does. */
  readonly spansKinds?: boolean;
  /** The setting that lists its protocols. By default, that of the management API. */
  readonly protocols?: 'readinessProtocols' | 'livenessProtocols' | 'metricsProtocols';
  /** Gives a `Reply`, or else a value that is sent as JSON. Throws a `Refusal` for the caller's mistakes. */
  handle(call: Call): unknown;
}

export function spanningKinds(routes: readonly Route[]): Route[] {
  return routes.map((route) => ({ ...route, spansKinds: true }));
}

export class Reply {
  readonly status: number;
  readonly body: string | Buffer | Readable;
  readonly headers: Readonly<Record<string, string>>;

  constructor(status: number, body: Reply['body'], headers: Reply['headers'] = {}) {
    this.status = status;
    this.body = body;
    this.headers = headers;
  }

  static json(status: number, value: unknown, headers?: Reply['headers']): Reply {
    return new Reply(status, JSON.stringify(value ?? {}), { 'Content-Type': 'application/json', ...headers });
  }
}

/** Answered as `{"Error": message}`, with `details` beside it. */
export class Refusal extends Error {
  readonly reply: Reply;

  constructor(status: number, message: string, details?: object, headers?: Reply['headers']) {
    super(message);
    this.reply = Reply.json(status, { Error: message, ...details }, headers);
  }
}

const MAX_JSON_BYTES = 1024 * 1024;

/** One request, as a route sees it. */
export class Call {
  readonly admin: Admin;
  readonly logins: Logins;
  readonly request: IncomingMessage;
  readonly query: URLSearchParams;
  /** The path's variables, decoded. */
  readonly variables: Readonly<Record<string, string>>;
  /** Undefined on an open route. */
  user: User | undefined;

  constructor(parts: Pick<Call, 'admin' | 'logins' | 'request' | 'query' | 'variables'>) {
    this.admin = parts.admin;
    this.logins = parts.logins;
    this.request = parts.request;
    this.query = parts.query;
    this.variables = parts.variables;
  }

  /** A query parameter that must be there. */
  parameter(name: string): string {
    const value = this.query.get(name);
    if (!value) throw new Refusal(400, `The query needs "${name}"`);
    return value;
  }

  async bytes(limit: number = MAX_JSON_BYTES): Promise<Buffer> {
    const tooLarge = new Refusal(413, `The body is larger than ${limit} bytes`, {}, { Connection: 'close' });
    if (Number(this.request.headers['content-length']) > limit) throw tooLarge;
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of this.request.iterator({ destroyOnReturn: false })) {
      size += (chunk as Buffer).length;
      if (size > limit) throw tooLarge;
      chunks.push(chunk as Buffer);
    }
    return Buffer.concat(chunks);
  }

  async jsonValue(limit?: number): Promise<unknown> {
    const text = (await this.bytes(limit)).toString();
    try {
      return JSON.parse(text);
    } catch {
      // The parser's own message quotes the body, which may hold a password.
      throw new Refusal(400, 'The body is not valid JSON');
    }
  }

  async json(limit?: number): Promise<JsonBody> {
    const value = await this.jsonValue(limit);
    if (typeof value !== 'object' || !value || Array.isArray(value))
      throw new Refusal(400, 'The body must be a JSON object');
    return new JsonBody(value as Record<string, unknown>);
  }

  /** Notes who changed what. */
  audit(text: string): void {
    this.admin.log.category('audit').info(text, { user: this.user?.name });
  }
}

export class JsonBody {
  readonly members: Readonly<Record<string, unknown>>;

  constructor(members: Record<string, unknown>) {
    this.members = members;
  }

  optional(name: string): string | undefined {
    const value = this.members[name] ?? undefined;
    if (value === undefined || typeof value === 'string') return value;
    throw new Refusal(400, `"${name}" must be a string`);
  }

  required(name: string): string {
    const value = this.optional(name);
    if (value === undefined) throw new Refusal(400, `The body needs "${name}"`);
    return value;
  }
}

export function listOf<T>(list: readonly T[]): { count: number; list: readonly T[] } {
  return { count: list.length, list };
}

/** Those whose name contains the query's `searchKey`, in any case. */
export function searched<T>(call: Call, items: readonly T[], nameOf: (item: T) => string): T[] {
  const key = call.query.get('searchKey')?.toLowerCase() ?? '';
  return items.filter((item) => nameOf(item).toLowerCase().includes(key));
}
