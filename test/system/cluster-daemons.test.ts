import type { ServerResponse } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { eventually, startDaemon } from '../support/daemon.ts';
import { api, makeHome } from '../support/home.ts';
import { startPostgresql } from '../support/postgresql.ts';
import { startRedis } from '../support/redis.ts';
import { atOnce, concurrency, perHour, tally, throttle } from '../support/throttle-policies.ts';

test.each([
  ['Redis', startRedis],
  ['PostgreSQL', startPostgresql],
])(
  'three daemons on one %s admit exactly 100, share a cache, and free the slots of a dead one',
  async (_name, start) => {
    const store = await start();
    onTestFinished(() => store.stop());
    const held: ServerResponse[] = [];
    const backend = await startBackend(({ headers }, response) =>
      headers.hold ? held.push(response) : response.end('text'),
    );
    const call = `<call><endpoint><address uri="${backend.url}"/></endpoint></call>`;
    const artifacts = [
      api(`${throttle(perHour(100))}<respond/>`, '', 'rate'),
      api(
        `<cache collector="false"><protocol><headersToExcludeInHash>Host</headersToExcludeInHash></protocol></cache>${call}<cache collector="true"/><respond/>`,
        '',
        'cached',
      ),
      api(`${throttle(concurrency(1))}${call}<respond/>`, '', 'single'),
    ];
    const toml = `[cluster]\nurl = "${store.url}"\nlease_time = "2s"\ntimeout = "30s"`;
    const daemons = await atOnce(3, () => startDaemon(makeHome({ artifacts, toml })));

    expect(tally(await atOnce(450, (i) => daemons[i % 3].request('/rate')))).toEqual({ 200: 100, 429: 350 });

    for (const daemon of daemons) expect((await daemon.request('/cached')).body).toBe('text');
    expect(backend.requests).toHaveLength(1);

    daemons[0].request('/single', { headers: { Hold: 'yes' } }).catch(() => {});
    await eventually(() => expect(held).toHaveLength(1));
    expect((await daemons[1].request('/single')).status).toBe(429);
    await daemons[0].stop('SIGKILL');
    await eventually(async () => expect((await daemons[1].request('/single')).status).toBe(200));
  },
);
