import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { settingsOf } from '../../test/support/settings.ts';
import { createLog } from './logging.ts';

function logOf(toml: string, isTerminal = false) {
  const lines: string[] = [];
  const { settings, home } = settingsOf(`[log]\n${toml}`);
  return { log: createLog(settings, { isTerminal, write: (line) => lines.push(line), flushAll() {} }), lines, home };
}

test('off a terminal, a line is JSON with its fields', () => {
  const { log, lines } = logOf('');
  log.category('http').warn('100%s "done"\n', { artifact: 'api:A', messageId: 'm1' });
  expect(lines.map((line) => JSON.parse(line))).toMatchObject([
    { level: 'warn', category: 'http', artifact: 'api:A', messageId: 'm1', msg: '100%s "done"\n' },
  ]);
});

test("as text, a line has upstream's form, and its content cannot forge another", () => {
  const { log, lines } = logOf('format = "text"');
  log.category('LogMediator').info('qty: = 2', { artifact: 'proxy:Orders', messageId: 'm1' });
  log.error('a\r\n[2026] INFO \x1b[2J\rb', { messageId: 'm\x9b2' });
  expect(lines[0]).toMatch(
    /^\[\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d{3}\] {2}INFO \{LogMediator\} - \{proxy:Orders\} qty: = 2\n$/,
  );
  expect(lines[1].slice(26)).toBe('ERROR {myelin} - a\n  [2026] INFO \\u001b[2J\\u000db (messageId=m\\u009b2)\n');
});

test('levels are set per category, also while running; the wire log needs its own switch', () => {
  const { log } = logOf('level = "trace"\nlevels.http = "ERROR"');
  const [http, vfs] = [log.category('http'), log.category('vfs')];
  expect([http.isEnabled('warn'), vfs.isEnabled('trace'), log.category('wire').isEnabled('debug')]).toEqual([
    false,
    true,
    false,
  ]);
  log.setLevel('root', 'off');
  log.setLevel('http', 'warn');
  expect([http.isEnabled('warn'), vfs.isEnabled('fatal')]).toEqual([true, false]);
  expect(log.levels()).toEqual({ root: 'off', http: 'warn', vfs: 'off', wire: 'off' });
  expect(logOf('wire = true').log.category('wire').isEnabled('debug')).toBe(true);
});

test('the file is rotated, and the newest lines are kept in order', () => {
  const { log, home } = logOf('file = "logs/m.log"\nfile_bytes = 1024\nfile_count = 2');
  for (let i = 0; i < 100; i++) {
    log.info(`${i}`);
    log.flush();
  }
  const files = readdirSync(join(home, 'logs')).sort().reverse();
  const kept = files.flatMap((file) =>
    readFileSync(join(home, 'logs', file), 'utf8')
      .trim()
      .split('\n'),
  );
  expect(files).toEqual(['m.log.2', 'm.log.1', 'm.log']);
  expect(kept.map((line) => Number(JSON.parse(line).msg))).toEqual(kept.map((_, i) => 100 - kept.length + i));
});

function writeAndExit(lines: number) {
  const script = `import { StandardOutput } from '${new URL('./logging-output.ts', import.meta.url)}';
    const output = new StandardOutput();
    for (let i = 0; i < ${lines}; i++) output.write(i + '\\n');
    process.exit(7);`;
  return spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script]);
}

test('an abrupt exit loses no line, even past what the pipe holds', async () => {
  const lines = (await text(writeAndExit(300_000).stdout)).trimEnd().split('\n');
  expect([lines.length, lines.every((line, i) => line === `${i}`)]).toEqual([300_000, true]);
});

test('a closed standard output does not end the process', async () => {
  const child = writeAndExit(100_000);
  child.stdout.destroy();
  expect(await once(child, 'exit')).toEqual([7, null]);
});
