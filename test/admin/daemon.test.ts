import { once } from 'node:events';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { type Daemon, eventually, startDaemon } from '../support/daemon.ts';
import { answering, api, makeHome, withNamespace, writeFile } from '../support/home.ts';
import { firstPassword, logIn, managementUrl } from '../support/management.ts';
import { scrape } from '../support/scraped.ts';

const enter = (daemon: Daemon, home: string) => logIn(managementUrl(daemon.output()), 'admin', firstPassword(home));
const occurrences = (daemon: Daemon, pattern: RegExp) => [...daemon.output().matchAll(pattern)];

test('with two workers, counts add up and switches, levels and edits hold in both, even in a replacement', async () => {
  const home = makeHome({
    server: 'workers = 2\nhot_deployment = false',
    admin: 'port = 0\nmetrics = true',
    artifacts: [
      api(`<log category="DEBUG"/>${answering("'one'")}`),
      '<proxy name="P"><target><inSequence><respond/></inSequence></target></proxy>',
    ],
  });
  const daemon = await startDaemon(home);
  let admin = await enter(daemon, home);
  // Connections are handed to the workers in turn.
  const six = async (path: string) => {
    const answers = [];
    for (let i = 0; i < 6; i++) answers.push(await daemon.request(path));
    return [...new Set(answers.map(({ status, body }) => (status === 200 ? body : status)))];
  };
  const counted = async () =>
    Object.entries(await scrape(admin.url)).find(([series]) => series.includes('api_request_count_total'))![1];

  expect(await six('/test')).toEqual(['one']);
  expect(await counted()).toBe(6);
  expect((await admin.call('PATCH', 'logging', { loggerName: 'LogMediator', loggingLevel: 'DEBUG' })).status).toBe(200);
  expect(await admin.get('logging?loggerName=LogMediator')).toMatchObject({ level: 'DEBUG' });
  await admin.call('PUT', 'artifacts?name=test', withNamespace(api(`<log category="DEBUG"/>${answering("'two'")}`)));
  await admin.call('POST', 'proxy-services', { name: 'P', status: 'inactive' });
  expect([await six('/test'), await six('/services/P'), await counted()]).toEqual([['two'], [503], 12]);
  const loggers = () => new Set(occurrences(daemon, /"pid":(\d+),"category":"LogMediator"/g).map(([, pid]) => pid));
  await eventually(() => expect(loggers().size).toBe(2));

  for (const index of [1, 0]) {
    const serving = () => occurrences(daemon, new RegExp(`Worker ${index} is serving, as process (\\d+)`, 'g'));
    process.kill(Number(serving()[0]![1]), 'SIGKILL');
    await eventually(() => expect(serving()).toHaveLength(2));
    if (index === 0) await eventually(async () => (admin = await enter(daemon, home)));
    expect([await six('/services/P'), await counted()]).toEqual([[503], 12]);
  }
  await admin.call('PATCH', 'server', { status: 'shutdownGracefully' });
  expect((await once(daemon.process, 'exit'))[0]).toBe(0);
}, 120_000);

test('a restart reads the settings again, unless they have an error', async () => {
  const home = makeHome({ admin: 'port = 0' });
  const daemon = await startDaemon(home);
  const restart = async () => (await enter(daemon, home)).call('PATCH', 'server', { status: 'restart' });
  appendFileSync(join(home, 'conf/deployment.toml'), '[log]\nlevels.vfs = "error"\n');
  expect((await restart()).json).toEqual({ Message: 'The server will start to restart.' });
  await eventually(() => expect(occurrences(daemon, / is ready in /g)).toHaveLength(2));
  expect(await (await enter(daemon, home)).get('logging?loggerName=vfs')).toMatchObject({ level: 'ERROR' });

  writeFile(home, 'conf/deployment.toml', '[[[');
  await restart();
  await eventually(() => expect(daemon.output()).toContain('keeps running as it is'));
  expect((await (await enter(daemon, home)).get('apis')).count).toBe(0);
  expect(await daemon.stop()).toBe(0);
});
