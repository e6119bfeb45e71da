import { createHash, createHmac } from 'node:crypto';

interface HostKey {
  readonly type: string;
  readonly key: Buffer;
  readonly revoked: boolean;
}

/** What an OpenSSH `known_hosts` file says of one server. */
export class KnownHost {
  readonly #keys: readonly HostKey[];

  constructor(fileText: string, host: string, port: number) {
    const exact = port === 22 ? [] : keysOf(fileText, `[${host}]:${port}`);
    const general = keysOf(fileText, host);
    // Like OpenSSH, fall back on the bare host name only when the port has no key of its own.
    const hasOwn = exact.some((entry) => !entry.revoked);
    this.#keys = [...exact, ...general.filter((entry) => entry.revoked || !hasOwn)];
  }

  /** The signature algorithms that lead to a key we know. A server with several keys must be asked for those. */
  get algorithms(): string[] {
    const types = new Set(this.#keys.filter((entry) => !entry.revoked).map((entry) => entry.type));
    return [...types].flatMap((type) => (type === 'ssh-rsa' ? ['rsa-sha2-512', 'rsa-sha2-256', type] : [type]));
  }

  /** Why the key is not to be trusted, or undefined when it is. */
  objection(key: Buffer): string | undefined {
    const matches = this.#keys.filter((entry) => entry.key.equals(key));
    const fingerprint = `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`;
    if (matches.some((entry) => entry.revoked)) return `the host key ${fingerprint} is revoked in`;
    if (matches.length > 0) return undefined;
    return `the host key ${fingerprint} ${this.algorithms.length > 0 ? 'differs from the one' : 'is not'} in`;
  }
}

function keysOf(fileText: string, name: string): HostKey[] {
  const keys: HostKey[] = [];
  for (const line of fileText.split('\n')) {
    const fields = line.trim().split(/\s+/);
    const marker = fields[0]!.startsWith('@') ? fields.shift() : undefined;
    const [hosts, type, key] = fields;
    if (!hosts || !type || !key || hosts.startsWith('#') || (marker && marker !== '@revoked')) continue;
    if (covers(hosts, name)) keys.push({ type, key: Buffer.from(key, 'base64'), revoked: marker !== undefined });
  }
  return keys;
}

function covers(hosts: string, name: string): boolean {
  if (hosts.startsWith('|1|')) {
    const [salt = '', hash] = hosts.slice(3).split('|');
    return createHmac('sha1', Buffer.from(salt, 'base64')).update(name).digest('base64') === hash;
  }
  const matching = hosts.split(',').filter((pattern) => wildcard(pattern.replace(/^!/, '')).test(name));
  return matching.length > 0 && !matching.some((pattern) => pattern.startsWith('!'));
}

function wildcard(pattern: string): RegExp {
  const source = pattern.replace(/[^\w]/g, (mark) => (mark === '*' ? '.*' : mark === '?' ? '.' : `\\${mark}`));
  return new RegExp(`^${source}$`, 'i');
}
