import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { expect, test } from 'vitest';
import { packageRoot } from '../src/platform/package-root.ts';
import { Inspector } from '../src/server/inspection.ts';
import { startBackend } from './support/backend.ts';
import { SYNAPSE, temporaryFolder } from './support/home.ts';
import { startServer } from './support/server.ts';

const SAMPLES = join(packageRoot, 'samples');
const names = readdirSync(SAMPLES).filter((name) => existsSync(join(SAMPLES, name, 'README.md')));

const readmeOf = (name: string) => readFileSync(join(SAMPLES, name, 'README.md'), 'utf8');

/** The `$ curl …` lines of a page's console blocks, each with the output shown under it. */
function shownCommands(page: string) {
  const blocks = page.matchAll(/```console\n(.*?)```/gs);
  return [...blocks]
    .flatMap(([, block]) => [...block.matchAll(/^\$ curl (.*)\n((?:(?!\$ ).*\n)*)/gm)])
    .map(([, line, output]) => {
      const args = [...line.matchAll(/'([^']*)'|(\S+)/g)].map(([, quoted, bare]) => quoted ?? bare);
      const options = {
        header: { type: 'string', short: 'H', multiple: true },
        data: { type: 'string', short: 'd' },
        request: { type: 'string', short: 'X' },
      } as const;
      const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
      const headers = Object.fromEntries((values.header ?? []).map((header) => header.split(/: (.*)/, 2)));
      return {
        path: positionals[0].replace(/^(http:\/\/)?localhost:8280/, ''),
        options: { method: values.request, headers, body: values.data },
        output: output.trim(),
      };
    });
}

/** These samples call themselves, so every mention of their port moves to one that is free. */
async function copyOnFreePort(name: string): Promise<string> {
  const probe = await startBackend();
  await probe.close();
  const home = temporaryFolder();
  cpSync(join(SAMPLES, name), home, { recursive: true });
  for (const path of readdirSync(home, { recursive: true, encoding: 'utf8' }).filter((path) =>
    /\.(xml|toml|wsdl)$/.test(path),
  )) {
    writeFileSync(join(home, path), readFileSync(join(home, path), 'utf8').replaceAll('8280', String(probe.port)));
  }
  return home;
}

test.each(names)('the sample %s has no errors', async (name) => {
  const { problems } = await new Inspector().inspect(join(SAMPLES, name));
  expect(problems.filter(({ severity }) => severity === 'error')).toEqual([]);
});

test.each(names.filter((name) => shownCommands(readmeOf(name)).length))(
  'the sample %s answers as its README shows',
  async (name) => {
    const { request } = await startServer({ home: await copyOnFreePort(name) });
    for (const { path, options, output } of shownCommands(readmeOf(name)))
      expect((await request(path, options)).body.trim()).toBe(output);
  },
);

test('the list of samples has every one', () => {
  expect(names.filter((name) => !readmeOf('.').includes(`](${name})`))).toEqual([]);
});

test('the API of the first steps answers as that page shows', async () => {
  const page = readFileSync(join(packageRoot, 'docs/first-steps.md'), 'utf8');
  const { request, deploy, url } = await startServer({});
  await deploy('hello', readFileSync(join(packageRoot, 'repository/hello.xml'), 'utf8'));
  const orders = /```xml\n(.*?)```/s.exec(page)![1];
  await deploy('orders', orders.replace(SYNAPSE, '').replace('http://localhost:8280', url));
  const [{ path, options, output }] = shownCommands(page);
  expect((await request(path, options)).body).toBe(output);
});
