import { createHash, randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import type { Runtime } from '../../engine/runtime.ts';
import type { DurableValues } from '../../engine/state.ts';
import { managementSection } from '../../settings/sections/admin.ts';
import { FIRST_USER, hasFirstUser, readFirstPassword } from '../first-password.ts';

export interface User {
  readonly name: string;
  readonly isAdmin: boolean;
  /** Named in the settings or the password file, so the API cannot change it. */
  readonly isConfigured: boolean;
  /** Changes with the password, which ends the user's tokens on every node. */
  readonly stamp: string;
}

interface StoredUser {
  readonly version: 1;
  readonly isAdmin: boolean;
  readonly salt: string;
  readonly hash: string;
}

const derive = promisify<string, string, number, Buffer>(scrypt);

/** The users of the settings, and those added through the API, which are kept with the daemon's state. */
export class Users {
  readonly #runtime: Runtime;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  get #added(): DurableValues {
    return this.#runtime.state.values('management users');
  }

  async names(): Promise<string[]> {
    return [...new Set([...this.#configured().map(({ name }) => name), ...(await this.#added.keys()).sort()])];
  }

  async find(name: string): Promise<User | undefined> {
    const configured = this.#configured().find((user) => user.name === name);
    if (configured)
      return { name, isAdmin: configured.isAdmin, isConfigured: true, stamp: digest(configured.password) };
    const stored = await this.#stored(name);
    return stored && { name, isAdmin: stored.isAdmin, isConfigured: false, stamp: stored.hash };
  }

  /** Takes as long for an unknown name as for a wrong password. */
  async verify(name: string, password: string): Promise<User | undefined> {
    const user = await this.find(name);
    if (user?.isConfigured && isSame(user.stamp, digest(password))) return user;
    const salt = user?.isConfigured ? undefined : (await this.#stored(name))?.salt;
    const hash = await hashOf(password, salt ?? '');
    return user && salt !== undefined && isSame(user.stamp, hash) ? user : undefined;
  }

  async save(name: string, password: string, isAdmin: boolean): Promise<void> {
    const salt = randomBytes(16).toString('base64');
    const stored: StoredUser = { version: 1, isAdmin, salt, hash: await hashOf(password, salt) };
    await this.#added.set(name, Buffer.from(JSON.stringify(stored)));
  }

  remove(name: string): Promise<void> {
    return this.#added.delete(name);
  }

  #configured(): readonly { name: string; password: string; isAdmin: boolean }[] {
    const { settings } = this.#runtime;
    const { users, hasFileUsers } = settings.section(managementSection);
    if (!hasFirstUser(settings)) return hasFileUsers ? users.filter(({ password }) => password) : [];
    const password = readFirstPassword(settings);
    return password === undefined ? [] : [{ name: FIRST_USER, password, isAdmin: true }];
  }

  async #stored(name: string): Promise<StoredUser | undefined> {
    const bytes = isUserName(name) ? await this.#added.get(name) : undefined;
    const stored = bytes && (JSON.parse(bytes.toString()) as StoredUser);
    return stored?.version === 1 ? stored : undefined;
  }
}

/** Of those that the API may add. */
export function isUserName(name: string): boolean {
  return /^[\p{L}\p{N}_.@+-]{1,100}$/u.test(name);
}

export function digest(secret: string): string {
  return createHash('sha256').update(secret).digest('base64');
}

async function hashOf(password: string, salt: string): Promise<string> {
  return (await derive(password, salt, 32)).toString('base64');
}

function isSame(a: string, b: string): boolean {
  return a.length === b.length && timingSafeEqual(Buffer.from(a), Buffer.from(b));
}
