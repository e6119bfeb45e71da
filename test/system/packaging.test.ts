import { execSync, spawnSync } from 'node:child_process';
import { appendFileSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { packageRoot } from '../../src/platform/package-root.ts';
import { myelin, startCommand } from '../support/daemon.ts';
import { buildWithoutDocker } from '../support/dockerfile.ts';
import { temporaryFolder, writeFile } from '../support/home.ts';

// Myelin needs no compiler, though ssh2 builds an optional add-on when it finds one.
const NPM = {
  CC: 'false',
  CXX: 'false',
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
};
const FREE_PORTS = `
[transport.http]
listener.port = 0
listener.secured_port = 0
listener.bind_address = "127.0.0.1"
listener.secured_bind_address = "127.0.0.1"
[admin]
port = 0
`;

function shell(command: string, cwd: string): string {
  return execSync(command, { cwd, env: { ...process.env, ...NPM }, encoding: 'utf8', stdio: 'pipe' });
}

/** The project's files as they are now, with nothing installed or built. */
function checkout(): string {
  const folder = temporaryFolder();
  for (const file of shell('git ls-files -z --cached --others --exclude-standard', packageRoot).split('\0')) {
    if (file && existsSync(join(packageRoot, file))) cpSync(join(packageRoot, file), join(folder, file));
  }
  return folder;
}

/** Serves the first API, and then a sample that needs an extension's compiler and one that needs FIX's dictionaries. */
async function expectToServe(command: string[], home: string, env: Record<string, string> = {}) {
  appendFileSync(join(home, 'conf/deployment.toml'), FREE_PORTS);
  const daemon = await startCommand(command, { cwd: home, env });
  expect(JSON.parse((await daemon.request('/hello/world')).body)).toEqual({ greeting: 'Hello, world!' });
  const samples = temporaryFolder();
  cpSync(join(packageRoot, 'samples'), samples, { recursive: true });
  const paths = readdirSync(samples).map((name) => join(samples, name));
  const args = ['check', ...paths.filter((path) => /extension|fix|xslt/.test(path))];
  expect(spawnSync(command[0]!, args, { env: { ...process.env, ...env }, encoding: 'utf8' })).toMatchObject({
    status: 0,
  });
  return daemon;
}

test('the packed package installs globally and serves', async () => {
  const [source, prefix, home] = [checkout(), temporaryFolder(), temporaryFolder()];
  symlinkSync(join(packageRoot, 'node_modules'), join(source, 'node_modules'));
  shell(`npm pack --pack-destination ${prefix}`, source);
  rmSync(source, { recursive: true });
  shell('npm install --global --prefix . ./myelin-esb-*.tgz', prefix);
  shell(`${prefix}/bin/myelin init`, home);
  expect(await (await expectToServe([`${prefix}/bin/myelin`, 'run'], home)).stop()).toBe(0);
});

test('the package installs from a git URL and serves', async () => {
  const [source, home] = [checkout(), temporaryFolder()];
  shell(
    'git init -q && git add -A && git -c user.name=Myelin -c user.email=myelin@example.com commit -qm Source',
    source,
  );
  writeFile(home, 'package.json', '{"private":true}');
  shell(`npm install git+file://${source}`, home);
  rmSync(source, { recursive: true });
  shell('npx myelin init', home);
  expect(await (await expectToServe([`${home}/node_modules/.bin/myelin`, 'run'], home)).stop()).toBe(0);
});

test("the Dockerfile's commands make a home that serves, and its health check tells", async () => {
  const scratch = temporaryFolder();
  const { command, workdir, env, user, healthCheck } = buildWithoutDocker(checkout(), scratch);
  rmSync(join(scratch, 'build'), { recursive: true });
  expect(user).toBe('1000:1000');
  const daemon = await expectToServe(command, workdir, env);
  const url = new URL(env.MYELIN_HEALTH_URL!);
  url.port = /management.* http:\/\/127\.0\.0\.1:(\d+)/i.exec(daemon.output())![1]!;
  const check = () =>
    spawnSync(healthCheck[0]!, healthCheck.slice(1), { env: { ...env, MYELIN_HEALTH_URL: url.href } }).status;
  expect(check()).toBe(0);
  await daemon.stop();
  expect(check()).toBe(1);
});

test('systemd finds nothing wrong with the unit', () => {
  const { status, stderr } = spawnSync('systemd-analyze', ['verify', join(packageRoot, 'packaging/myelin.service')], {
    encoding: 'utf8',
  });
  expect([status, stderr.split('\n').filter((line) => line.includes('myelin'))]).toEqual([0, []]);
});

test("the Kubernetes manifest's settings have no error", async () => {
  const [configMap] = parseAllDocuments(readFileSync(join(packageRoot, 'packaging/kubernetes.yaml'), 'utf8'));
  const home = temporaryFolder();
  writeFile(home, 'conf/deployment.toml', configMap!.toJS().data['deployment.toml']);
  const { stdout } = await myelin(['check', '--json', home], { env: { ADMIN_PASSWORD: 'a long enough password' } });
  expect(JSON.parse(stdout).problems).toEqual([]);
});
