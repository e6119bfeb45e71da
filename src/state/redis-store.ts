import { Redis } from 'ioredis';
import type { QueueItem, RateRule } from '../engine/state.ts';
import {
  type CacheAddress,
  type Claim,
  type ClusterOptions,
  checkFormat,
  FORMAT_VERSION,
  type QueueAddress,
  type Store,
} from './store.ts';

// The server's clock decides, so that the nodes' clocks need not agree.
const NOW = `local time = redis.call('TIME') local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

const SCRIPTS = {
  admit: `
    local count = redis.call('INCR', KEYS[1])
    if count == 1 then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
    if count == ARGV[1] + 1 and tonumber(ARGV[3]) > 0 then redis.call('PEXPIRE', KEYS[1], ARGV[3]) end
    return count <= tonumber(ARGV[1]) and 1 or 0`,
  take: `${NOW}
    redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now)
    if redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[2]) then return 0 end
    redis.call('ZADD', KEYS[1], now + ARGV[3], ARGV[1])
    redis.call('PEXPIRE', KEYS[1], ARGV[3])
    return 1`,
  renew: `${NOW}
    if not redis.call('ZSCORE', KEYS[1], ARGV[1]) then return 0 end
    redis.call('ZADD', KEYS[1], now + ARGV[2], ARGV[1])
    redis.call('PEXPIRE', KEYS[1], ARGV[2])
    return 1`,
  // KEYS[1] lists the cache's entries by their expiry.
  setCached: `${NOW}
    redis.call('SET', KEYS[2], ARGV[1], 'PX', ARGV[2])
    redis.call('ZADD', KEYS[1], now + ARGV[2], KEYS[2])
    redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', '(' .. now)
    while redis.call('ZCARD', KEYS[1]) > tonumber(ARGV[3]) do redis.call('DEL', redis.call('ZPOPMIN', KEYS[1])[1]) end
    if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[2]) then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end`,
  clearCache: `
    for _, key in ipairs(redis.call('ZRANGE', KEYS[1], 0, -1)) do redis.call('DEL', key) end
    redis.call('DEL', KEYS[1])`,
  push: `
    local id = redis.call('INCR', KEYS[2])
    redis.call('XADD', KEYS[1], string.format('%d-0', id), 'value', ARGV[1])
    return id`,
};

type Argument = string | number | Buffer;
type Scripts = Record<`myelin_${keyof typeof SCRIPTS}`, (...args: Argument[]) => Promise<number>>;

export async function openRedisStore(options: ClusterOptions): Promise<Store> {
  // A command is sent once, now or never: one that waited for a reconnection would act after its caller gave up.
  const redis = new Redis(options.url, {
    lazyConnect: true,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    connectTimeout: options.timeout,
    commandTimeout: options.timeout,
    socketTimeout: options.timeout * 2,
    retryStrategy: (attempt) => Math.min(attempt * 100, 1000),
  });
  let connectionError: unknown;
  redis.on('error', (error) => {
    connectionError = error;
  });
  for (const [name, lua] of Object.entries(SCRIPTS)) redis.defineCommand(`myelin_${name}`, { lua });
  try {
    await redis.connect().catch((error: unknown) => Promise.reject(connectionError ?? error));
    await redis.set(`${options.name}:format`, FORMAT_VERSION, 'NX');
    checkFormat(Number(await redis.get(`${options.name}:format`)), 'it');
  } catch (error) {
    redis.disconnect();
    throw error;
  }
  return new RedisStore(redis, options);
}

class RedisStore implements Store {
  readonly #connection: Redis;
  readonly #options: ClusterOptions;

  constructor(redis: Redis, options: ClusterOptions) {
    this.#connection = redis;
    this.#options = options;
  }

  async admit(key: string, { maximum, unitTime, prohibitTime }: RateRule): Promise<boolean> {
    return (await this.#run('admit', [this.#key('window', key)], maximum, unitTime, prohibitTime)) === 1;
  }

  async setIfAbsent(key: string, lifetime: number): Promise<boolean> {
    return (await this.#redis.set(this.#key('mark', key), '', 'PX', lifetime, 'NX')) !== null;
  }

  async take({ key, holder }: Claim, limit: number): Promise<boolean> {
    return (await this.#run('take', [this.#key('claim', key)], holder, limit, this.#options.leaseTime)) === 1;
  }

  async giveBack({ key, holder }: Claim): Promise<void> {
    await this.#redis.zrem(this.#key('claim', key), holder);
  }

  renew(claims: readonly Claim[]): Promise<boolean[]> {
    const renewOne = async ({ key, holder }: Claim): Promise<boolean> =>
      (await this.#run('renew', [this.#key('claim', key)], holder, this.#options.leaseTime)) === 1;
    return Promise.all(claims.map(renewOne));
  }

  async getCached(cache: CacheAddress, key: string): Promise<Buffer | undefined> {
    return (await this.#redis.getBuffer(this.#entryKey(cache, key))) ?? undefined;
  }

  async setCached(cache: CacheAddress, key: string, value: Buffer, lifetime: number): Promise<void> {
    const keys = [this.#key('cache', cache.name), this.#entryKey(cache, key)];
    await this.#run('setCached', keys, value, lifetime, cache.maxEntries);
  }

  async deleteCached(cache: CacheAddress, key: string): Promise<void> {
    const entry = this.#entryKey(cache, key);
    await Promise.all([this.#redis.del(entry), this.#redis.zrem(this.#key('cache', cache.name), entry)]);
  }

  async clearCache({ name }: CacheAddress): Promise<void> {
    await this.#run('clearCache', [this.#key('cache', name)]);
  }

  async getValue(name: string, key: string): Promise<Buffer | undefined> {
    return (await this.#redis.hgetBuffer(this.#key('values', name), key)) ?? undefined;
  }

  async setValue(name: string, key: string, value: Buffer): Promise<void> {
    await this.#redis.hset(this.#key('values', name), key, value);
  }

  async deleteValue(name: string, key: string): Promise<void> {
    await this.#redis.hdel(this.#key('values', name), key);
  }

  valueKeys(name: string): Promise<string[]> {
    return this.#redis.hkeys(this.#key('values', name));
  }

  push({ name }: QueueAddress, value: Buffer): Promise<number> {
    return this.#run('push', [this.#key('queue', name), this.#key('last-id', name)], value);
  }

  async peek({ name }: QueueAddress, limit: number, after: number): Promise<QueueItem[]> {
    const entries = await this.#redis.xrangeBuffer(this.#key('queue', name), `${after + 1}-0`, '+', 'COUNT', limit);
    return entries.map(([id, fields]) => ({ id: Number.parseInt(id.toString(), 10), value: fields[1]! }));
  }

  async acknowledge({ name }: QueueAddress, id: number): Promise<boolean> {
    return (await this.#redis.xdel(this.#key('queue', name), `${id}-0`)) === 1;
  }

  queueSize({ name }: QueueAddress): Promise<number> {
    return this.#redis.xlen(this.#key('queue', name));
  }

  async clearQueue({ name }: QueueAddress): Promise<void> {
    await this.#redis.unlink(this.#key('queue', name));
  }

  async close(): Promise<void> {
    await this.#connection.quit().catch(() => this.#connection.disconnect());
  }

  get #redis(): Redis {
    if (this.#connection.status !== 'ready') throw new Error('it is not connected');
    return this.#connection;
  }

  #run(script: keyof typeof SCRIPTS, keys: string[], ...args: Argument[]): Promise<number> {
    return (this.#redis as Redis & Scripts)[`myelin_${script}`](keys.length, ...keys, ...args);
  }

  #key(kind: string, name: string): string {
    return `${this.#options.name}:${kind}:${name}`;
  }

  #entryKey({ name }: CacheAddress, key: string): string {
    return this.#key('cached', `${name.length}:${name}:${key}`);
  }
}
