import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { settingsOf } from '../../../test/support/settings.ts';

const source = (path: string) => JSON.stringify(new URL(path, import.meta.url));

// Worker 0 sets a switch, has worker 1 die, and prints what the workers answer along the way.
const PROGRAM = `
  import { silentLog } from ${source('../../diagnostics/log.ts')};
  import { Problems } from ${source('../../diagnostics/problems.ts')};
  import { loadSettings } from ${source('../../settings/load.ts')};
  import { Primary } from ${source('./primary.ts')};
  import { Worker } from ${source('./worker.ts')};
  const seat = process.env.MYELIN_WORKER;
  if (seat) {
    const worker = new Worker(Number(seat[0]), 2);
    let state = 'on';
    await worker.catchUp();
    const set = worker.command('set', (value) => void (state = value));
    const get = worker.command('get', () => state);
    const die = worker.command('die', () => worker.index === 1 && process.exit(1));
    const odd = worker.command('odd', () => (worker.index === 0 ? () => {} : Buffer.from('bytes')));
    await worker.announceReady();
    if (worker.index === 0) {
      const fromAll = async () => { for (;;) { const answers = await get(); if (!answers[1].error) return answers; await new Promise((go) => setTimeout(go, 20)); } };
      await fromAll();
      await set('off', { rememberAs: 'switch' });
      await set('forgotten');
      console.log(JSON.stringify([await odd(), await die(), await fromAll()]));
      process.kill(process.ppid, 'SIGTERM');
    }
    await worker.stopRequested;
  } else {
    const signalled = new Promise((resolve) => process.on('SIGTERM', resolve));
    const primary = await Primary.start(loadSettings({ home: process.argv[2], problems: new Problems() }), silentLog);
    await signalled;
    await primary.stop();
  }
  process.exit(0);`;

test('a command runs in every worker, and a replacement catches up on the remembered ones', async () => {
  const { home } = settingsOf({ 'conf/deployment.toml': 'server.workers = 2', 'main.mjs': PROGRAM });
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', `${home}/main.mjs`, home], {
    timeout: 50_000,
  });
  expect(JSON.parse(stdout)).toEqual([
    [
      { worker: 0, error: expect.stringContaining('could not be cloned') },
      { worker: 1, value: Buffer.from('bytes').toJSON() },
    ],
    [
      { worker: 0, value: false },
      { worker: 1, error: 'the worker ended with status 1' },
    ],
    [
      { worker: 0, value: 'forgotten' },
      { worker: 1, value: 'off' },
    ],
  ]);
});
