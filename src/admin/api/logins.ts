import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { Slots } from '../../platform/slots.ts';
import { managementSection } from '../../settings/sections/admin.ts';
import type { SectionValues } from '../../settings/spec.ts';
import type { Admin } from '../admin.ts';
import { LoginBrake } from './login-brake.ts';
import { Refusal } from './route.ts';
import { digest, type User, Users } from './users.ts';

interface Session {
  readonly user: User;
  readonly endsAt: number;
}

const MAX_WAITING = 64;

/** Passwords and tokens. Each method throws a `Refusal` for a caller who may not pass. */
export class Logins {
  readonly users: Users;
  readonly #admin: Admin;
  readonly #options: SectionValues<typeof managementSection>;
  readonly #brake = new LoginBrake();
  /** By the token's digest, oldest first. */
  readonly #sessions = new Map<string, Session>();
  readonly #turn = new Slots(1);
  #waiting = 0;

  constructor(admin: Admin) {
    this.#admin = admin;
    this.#options = admin.runtime.settings.section(managementSection);
    this.users = new Users(admin.runtime);
  }

  /** The caller of a management route. */
  async identify(request: IncomingMessage): Promise<User> {
    const [scheme, token] = credentialsOf(request);
    if (scheme === 'basic' && this.#options.takesPasswords) return this.byPassword(request);
    const session = scheme === 'bearer' ? this.#sessions.get(digest(token)) : undefined;
    const user = session && session.endsAt > Date.now() ? await this.users.find(session.user.name) : undefined;
    if (!user || user.stamp !== session?.user.stamp) throw unauthorized();
    return user;
  }

  async byPassword(request: IncomingMessage): Promise<User> {
    const [scheme, encoded] = credentialsOf(request);
    const [, name, password] = /^([^:]*):(.*)$/s.exec(Buffer.from(encoded, 'base64').toString()) ?? [];
    if (scheme !== 'basic' || name === undefined) throw unauthorized();
    const user = await this.verify(name, password!, request);
    if (!user) throw unauthorized();
    return user;
  }

  /** Attempts take turns, or many at once would all pass the brake before the first had failed. */
  async verify(name: string, password: string, request: IncomingMessage): Promise<User | undefined> {
    if (this.#waiting >= MAX_WAITING) throw tooMany(1000);
    this.#waiting++;
    const address = request.socket.remoteAddress ?? '';
    return this.#turn.run(() => this.#attempt(name, password, address)).finally(() => this.#waiting--);
  }

  issueToken(user: User): string {
    const { takesTokens, maxTokens, dropsOldestToken, tokenSeconds } = this.#options;
    if (!takesTokens) throw new Refusal(403, 'Tokens are switched off; send Basic credentials with each call');
    const now = Date.now();
    for (const [key, { endsAt }] of this.#sessions) if (endsAt <= now) this.#sessions.delete(key);
    if (this.#sessions.size >= maxTokens) {
      if (!dropsOldestToken) throw new Refusal(503, `${maxTokens} tokens are in use (token_store_config.max_size)`);
      this.#sessions.delete(this.#sessions.keys().next().value!);
    }
    const token = randomBytes(32).toString('base64url');
    this.#sessions.set(digest(token), { user, endsAt: now + tokenSeconds * 1000 });
    return token;
  }

  revokeToken(request: IncomingMessage): void {
    this.#sessions.delete(digest(credentialsOf(request)[1]));
  }

  async #attempt(name: string, password: string, address: string): Promise<User | undefined> {
    // By both, so that one caller cannot lock out a user who is elsewhere.
    const key = `${address} ${digest(name)}`;
    const wait = this.#brake.waitOf(key, performance.now());
    if (wait > 0) throw tooMany(wait);
    const user = await this.users.verify(name, password);
    if (user) {
      this.#brake.succeed(key);
      return user;
    }
    this.#brake.fail(key, performance.now());
    this.#admin.log.category('audit').warn(`A login from ${address} failed`);
    return undefined;
  }
}

function credentialsOf({ headers: { authorization } }: IncomingMessage): [scheme: string, value: string] {
  if (authorization === undefined) throw unauthorized({ 'WWW-Authenticate': 'Basic realm="WSO2 EI"' });
  const [scheme = '', value = ''] = authorization.trim().split(/\s+/);
  return [scheme.toLowerCase(), value];
}

function unauthorized(headers?: Record<string, string>): Refusal {
  return new Refusal(401, 'Unauthorized', {}, headers);
}

function tooMany(wait: number): Refusal {
  const seconds = String(Math.ceil(wait / 1000));
  return new Refusal(429, `Too many failed logins; try again in ${seconds} s`, {}, { 'Retry-After': seconds });
}
