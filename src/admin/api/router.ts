import type { IncomingMessage } from 'node:http';
import { percentDecode } from '../../platform/percent.ts';
import { managementSection } from '../../settings/sections/admin.ts';
import type { SectionValues } from '../../settings/spec.ts';
import type { Admin } from '../admin.ts';
import { Logins } from './logins.ts';
import { Call, Refusal, Reply, type Route, type Scheme } from './route.ts';

const ALWAYS_GUARDED = /^\/management\/(?:users|roles|configs)\b/;

/** Finds a request's route, decides whether its caller may use it, and runs it. */
export class Router {
  readonly #admin: Admin;
  readonly #logins: Logins;
  readonly #options: SectionValues<typeof managementSection>;
  /** The paths that the settings reserve for administrators. */
  readonly #guarded: readonly string[];
  readonly #table: readonly { route: Route; pattern: RegExp }[];

  constructor(admin: Admin, routes: readonly Route[]) {
    this.#admin = admin;
    this.#logins = new Logins(admin);
    this.#options = admin.runtime.settings.section(managementSection);
    this.#guarded = this.#options.guardedPaths.map(
      (path) => `/management/${path.replace(/^\/?(?:management(?:\/|$))?/, '').replace(/[/*]+$/, '')}`,
    );
    this.#table = routes.map((route) => ({ route, pattern: patternOf(route.path) }));
  }

  async answer(request: IncomingMessage, scheme: Scheme): Promise<Reply> {
    const [, path = '', search] = /^([^?]*)(.*)$/s.exec(request.url ?? '')!;
    const method = request.method === 'HEAD' ? 'GET' : request.method;
    const here = this.#table.filter(
      ({ route, pattern }) => pattern.test(path) && this.#options[route.protocols ?? 'protocols'].includes(scheme),
    );
    if (here.length === 0) throw new Refusal(404, 'There is no such route');
    const allowed = here.map(({ route }) => route.method).join(', ');
    if (method === 'OPTIONS') return new Reply(204, '', { Allow: allowed, 'Access-Control-Allow-Methods': allowed });
    const found = here.find(({ route }) => route.method === method);
    if (!found) throw new Refusal(405, `This route takes ${allowed}`, {}, { Allow: allowed });
    const groups = Object.entries(found.pattern.exec(path)!.groups ?? {});
    const call = new Call({
      admin: this.#admin,
      logins: this.#logins,
      request,
      query: new URLSearchParams(search),
      variables: Object.fromEntries(groups.map(([name, value]) => [name, percentDecode(value ?? '')])),
    });
    await this.#admit(call, found.route, path);
    const result = await found.route.handle(call);
    return result instanceof Reply ? result : Reply.json(200, result);
  }

  /** What lets a page of another origin read the answer; nothing unless the settings list that origin. */
  corsHeaders({ headers: { origin } }: IncomingMessage): Record<string, string> | undefined {
    const { cors, corsOrigins, corsHeaders } = this.#options;
    const allowed = cors && origin !== undefined && corsOrigins.find((one) => one === '*' || one === origin);
    if (!allowed) return undefined;
    return {
      'Access-Control-Allow-Origin': allowed,
      'Access-Control-Allow-Headers': corsHeaders.join(', '),
      Vary: 'Origin',
    };
  }

  async #admit(call: Call, route: Route, path: string): Promise<void> {
    const { access, method } = route;
    if (access === 'open') return;
    const { othersOnlyRead, corsOrigins } = this.#options;
    const { origin, host, authorization = '' } = call.request.headers;
    // A browser sends Basic credentials that it remembers with any site's requests.
    const isForeign =
      origin !== undefined && origin.replace(/^https?:\/\//, '') !== host && !corsOrigins.includes(origin);
    if (isForeign && /^\s*basic/i.test(authorization)) throw new Refusal(403, 'A page of another origin needs a token');
    call.user = await this.#logins.identify(call.request);
    if (call.user.isAdmin || (access === 'any user' && !route.spansKinds)) return;
    const isChange = method !== 'GET' && access !== 'any user';
    if (access === 'administrator' || this.#isGuarded(route, path) || (othersOnlyRead && isChange))
      throw new Refusal(403, 'Only an administrator may do this');
  }

  #isGuarded({ spansKinds, path: pattern }: Route, path: string): boolean {
    if (spansKinds) return this.#guarded.some((guarded) => !ALWAYS_GUARDED.test(guarded));
    return this.#guarded.some((guarded) => pattern.startsWith(guarded) || percentDecode(path).startsWith(guarded));
  }
}

function patternOf(path: string): RegExp {
  const source = path
    .replaceAll('.', '\\.')
    .replace(/\/\{(\w+)\*\}$/, '(?:/(?<$1>.*))?')
    .replace(/\{(\w+)\}/g, '(?<$1>[^/]+)');
  return new RegExp(`^${source}/?$`);
}
