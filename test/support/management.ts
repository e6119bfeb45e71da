import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Answer, type RequestOptions, request } from './client.ts';
import { type ServerOptions, startServer, type TestServer } from './server.ts';

type Json = ReturnType<typeof JSON.parse>;

export interface Management {
  url: string;
  token: string;
  /** With the token. A body that is not text or bytes goes as JSON. */
  call(method: string, path: string, body?: unknown, options?: RequestOptions): Promise<Answer & { json: Json }>;
  /** The JSON of `GET /management/PATH`. */
  get(path: string): Promise<Json>;
}

/** From the log of a home whose [admin] has `port = 0`. */
export function managementUrl(log: string, scheme = 'http'): string {
  return [...log.matchAll(new RegExp(`Management is on (${scheme}://[\\d.]+:\\d+)`, 'g'))].at(-1)![1]!;
}

export function firstPassword(home: string): string {
  return readFileSync(join(home, 'data/admin-password'), 'utf8').trim();
}

export function basic(user: string, password: string): RequestOptions {
  return { headers: { Authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}` } };
}

export async function logIn(url: string, user: string, password: string): Promise<Management> {
  const login = await request(url, '/management/login', basic(user, password));
  if (login.status !== 200) throw new Error(`The login got ${login.status}`);
  const token = JSON.parse(login.body).AccessToken;
  const call: Management['call'] = async (method, path, body, options) => {
    const isRaw = body === undefined || typeof body === 'string' || Buffer.isBuffer(body);
    const answer = await request(url, path.startsWith('/') ? path : `/management/${path}`, {
      method,
      body: isRaw ? body : JSON.stringify(body),
      ...options,
      headers: { Authorization: `Bearer ${token}`, ...options?.headers },
    });
    return { ...answer, json: answer.headers['content-type'] === 'application/json' && JSON.parse(answer.body) };
  };
  return { url, token, call, get: async (path) => (await call('GET', path)).json };
}

/** A server with management on a free port. */
export async function startWithManagement(options: ServerOptions = {}): Promise<TestServer & { adminUrl: string }> {
  const server = await startServer({ ...options, admin: `port = 0\n${options.admin ?? ''}` });
  return { ...server, adminUrl: managementUrl(server.log.map(({ text }) => text).join('\n')) };
}

/** The same, with the first user logged in. */
export async function startManaged(options: ServerOptions = {}): Promise<TestServer & { admin: Management }> {
  const server = await startWithManagement(options);
  return { ...server, admin: await logIn(server.adminUrl, 'admin', firstPassword(server.home)) };
}
