import type { FileProblem } from '../api.ts';

const SESSION = 'myelin-session';

interface Session {
  readonly user: string;
  readonly token: string;
}

export type Query = Readonly<Record<string, string | number | undefined>>;

export function session(): Session | undefined {
  return JSON.parse(sessionStorage.getItem(SESSION) ?? 'null') ?? undefined;
}

function setSession(next: Session | undefined): void {
  if (next) sessionStorage.setItem(SESSION, JSON.stringify(next));
  else sessionStorage.removeItem(SESSION);
  dispatchEvent(new Event('session'));
}

export function queryText(query: Query): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  return given.length ? `?${new URLSearchParams(given)}` : '';
}

async function exchange(url: string, method: string, authorization: string, body?: object): Promise<Response> {
  const headers = { Authorization: authorization, ...(body && { 'Content-Type': 'application/json' }) };
  try {
    // Without `omit`, a 401 would bring up the browser's own password box.
    return await fetch(url, { method, headers, credentials: 'omit', body: body && JSON.stringify(body) });
  } catch {
    throw new Error('The server does not answer.');
  }
}

/** The server has said no. */
export class Refused extends Error {
  readonly status: number;
  readonly problems: readonly FileProblem[] | undefined;

  constructor(message: string, status: number, problems: Refused['problems']) {
    super(message);
    this.status = status;
    this.problems = problems;
  }
}

async function resultOf<T>(response: Response): Promise<T> {
  const json = await response.json().catch(() => undefined);
  if (response.ok) return json;
  const { status, statusText } = response;
  throw new Refused(json?.Error ?? `The server answered ${status} ${statusText}.`, status, json?.problems);
}

export async function logIn(user: string, password: string): Promise<void> {
  const credentials = btoa(String.fromCharCode(...new TextEncoder().encode(`${user}:${password}`)));
  const response = await exchange('/management/login', 'GET', `Basic ${credentials}`);
  if (response.status === 401) throw new Error('The name or the password is wrong.');
  setSession({ user, token: (await resultOf<{ AccessToken: string }>(response)).AccessToken });
}

export async function logOut(): Promise<void> {
  await manage('GET', '/management/logout').catch(() => undefined);
  setSession(undefined);
}

/** Calls a route of the management API. */
export async function manage<T>(method: string, url: string, body?: object): Promise<T> {
  const response = await exchange(url, method, `Bearer ${session()?.token}`, body);
  if (response.status === 401 && session()) setSession(undefined);
  return resultOf(response);
}

export function get<T>(route: string, query: Query = {}): Promise<T> {
  return manage('GET', `/console/api/${route}${queryText(query)}`);
}

export function post<T>(route: string, body: object = {}): Promise<T> {
  return manage('POST', `/console/api/${route}`, body);
}
