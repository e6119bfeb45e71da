import { once } from 'node:events';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LoginBrake } from '../../src/admin/api/login-brake.ts';
import { routes } from '../../src/admin/routes/index.ts';
import { startBackend } from '../support/backend.ts';
import { request } from '../support/client.ts';
import { eventually } from '../support/daemon.ts';
import { answering, api, makeHome } from '../support/home.ts';
import {
  basic,
  firstPassword,
  logIn,
  managementUrl,
  startManaged,
  startWithManagement,
} from '../support/management.ts';
import { check, startServer } from '../support/server.ts';

const user = (name: string, password: string, more = '') =>
  `[[internal_apis.users]]\nuser.name = "${name}"\nuser.password = "${password}"\n${more}\n`;
const USERS = user('boss', 'boss-secret', 'user.is_admin = true') + user('viewer', 'viewer-secret');
const TOKENS = '[management_api.jwt_token_security_handler]';

test('without a token, every route but login, health, metrics and the pages of the console answers 401', async () => {
  const { admin, home } = await startManaged({ admin: 'metrics = true' });
  const open = ['/management', '/management/login', '/healthz', '/liveness', '/metric-service/metrics', '/'];
  const isPage = (path: string) => path.startsWith('/console') && !path.startsWith('/console/api');
  const guarded = routes.filter(({ method, path }) => method !== 'GET' || !(open.includes(path) || isPage(path)));
  expect(guarded.length).toBeGreaterThan(50);
  await admin.call('GET', 'logout');
  const attempts = [
    {},
    { Authorization: 'Bearer wrong' },
    { Authorization: `Bearer ${admin.token}` },
    basic('admin', firstPassword(home)).headers,
  ];
  for (const { method, path } of guarded) {
    for (const headers of attempts) {
      const answer = await request(admin.url, path.replace(/\{.*?\}/g, 'x'), { method, headers });
      expect(answer.status, `${method} ${path}`).toBe(401);
      expect('www-authenticate' in answer.headers).toBe(headers === attempts[0]);
    }
  }
  for (const path of ['/healthz', '/liveness', '/metric-service/metrics'])
    expect((await request(admin.url, path)).status).toBe(200);
  expect((await request(admin.url, '/nothing')).status).toBe(404);
});

test('a first start makes a private random password, keeps it, and never logs it', async () => {
  const first = await startWithManagement();
  const password = firstPassword(first.home);
  expect(first.adminUrl).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect(statSync(join(first.home, 'data/admin-password')).mode & 0o077).toBe(0);
  expect((await request(first.adminUrl, '/management/login', basic('admin', 'admin'))).status).toBe(401);
  expect(JSON.stringify(first.log)).toContain('data/admin-password');
  expect(JSON.stringify(first.log)).not.toContain(password);
  await first.server.stop();
  await logIn((await startWithManagement({ home: first.home })).adminUrl, 'admin', password);
  expect(firstPassword((await startWithManagement()).home)).not.toBe(password);
});

test('configured users replace the first one, and others may be kept from changing anything', async () => {
  const { adminUrl, home } = await startWithManagement({
    toml: `${USERS}[user_access]\nmake_non_admin_users_read_only = true`,
  });
  expect(existsSync(join(home, 'data/admin-password'))).toBe(false);
  const viewer = await logIn(adminUrl, 'viewer', 'viewer-secret');
  expect((await viewer.call('GET', 'apis')).status).toBe(200);
  for (const path of ['users', 'roles', 'configs?configName=correlation'])
    expect((await viewer.call('GET', path)).status).toBe(403);
  for (const { method, path } of routes.filter(
    ({ method, path }) => method !== 'GET' && path.startsWith('/management'),
  ))
    expect((await viewer.call(method, path.replace(/\{.*?\}/g, 'x'))).status, path).toBe(403);
});

test.each([
  '[[management_api.authorization_handler.resources]]\npath = "/users"\n[[management_api.authorization_handler.resources]]\npath = "/apis"',
  '[management_api.authorization_handler]\nresources = ["apis/"]',
])('a reserved path needs an administrator, and so do the routes that show the same: %j', async (guard) => {
  const { adminUrl } = await startWithManagement({ toml: USERS + guard, artifacts: [api('<respond/>')] });
  const paths = ['apis', 'artifacts/source?name=test', '/console/api/diagram?kind=api&name=test', 'endpoints'];
  const statusesOf = async (name: string) => {
    const caller = await logIn(adminUrl, name, `${name}-secret`);
    return Promise.all(paths.map(async (path) => (await caller.call('GET', path)).status));
  };
  expect(await statusesOf('viewer')).toEqual([403, 403, 403, 200]);
  expect(await statusesOf('boss')).toEqual([200, 200, 200, 200]);
});

test('an added user can log in after a restart, and loses the token with the password', async () => {
  const first = await startManaged();
  expect((await first.admin.call('POST', 'users', { userId: 'ann', password: 'short' })).status).toBe(400);
  const added = await first.admin.call('POST', 'users', { userId: 'ann', password: 'first-secret', isAdmin: 'false' });
  expect(added.json).toEqual({ userId: 'ann', status: 'Added' });
  await first.server.stop();
  const { admin } = await startManaged({ home: first.home });
  expect((await admin.get('users?pattern=a*n&role=admin')).list).toEqual([{ userId: 'admin' }]);
  expect(await admin.get('users/ann')).toMatchObject({ isAdmin: false });
  const ann = await logIn(admin.url, 'ann', 'first-secret');
  const change = { oldPassword: 'first-secret', newPassword: 'other-secret', confirmPassword: 'other-secret' };
  expect((await ann.call('PATCH', 'users/ann', { ...change, oldPassword: 'wrong' })).status).toBe(400);
  expect((await ann.call('PATCH', 'users/ann', change)).status).toBe(200);
  expect((await ann.call('GET', 'apis')).status).toBe(401);
  const again = await logIn(admin.url, 'ann', 'other-secret');
  expect((await admin.call('DELETE', 'users/admin')).status).toBe(403);
  await admin.call('DELETE', 'users/ann');
  expect((await again.call('GET', 'apis')).status).toBe(401);
});

test('bad logins are slowed, even when they come at once, and other users are not', async () => {
  const { adminUrl } = await startWithManagement({ toml: USERS });
  const answers = await Promise.all(
    Array.from({ length: 12 }, () => request(adminUrl, '/management/login', basic('boss', 'x'))),
  );
  expect(answers.filter(({ status }) => status === 401).length).toBeGreaterThanOrEqual(5);
  expect(answers.find(({ status }) => status === 429)?.headers['retry-after']).toMatch(/^\d+$/);
  await logIn(adminUrl, 'viewer', 'viewer-secret');
});

test('the wait doubles up to a minute, and ends with a good login', () => {
  const brake = new LoginBrake();
  const waits = Array.from({ length: 12 }, () => {
    brake.fail('a', 0);
    return brake.waitOf('a', 0) / 1000;
  });
  expect(waits).toEqual([0, 0, 0, 0, 1, 2, 4, 8, 16, 32, 60, 60]);
  brake.succeed('a');
  expect(brake.waitOf('a', 0)).toBe(0);
});

test('tokens expire, and the oldest makes room', async () => {
  const few = await startManaged({ toml: `${TOKENS}\ntoken_store_config.max_size = "1"` });
  await logIn(few.admin.url, 'admin', firstPassword(few.home));
  expect((await few.admin.call('GET', 'apis')).status).toBe(401);
  const { admin } = await startManaged({ toml: `${TOKENS}\ntoken_config.expiry = 1` });
  await eventually(async () => expect((await admin.call('GET', 'apis')).status).toBe(401));
});

test('Basic on every call, HTTPS only, and other origins are each as the settings say', async () => {
  const { adminUrl, log } = await startWithManagement({
    toml: `${USERS}[management_api]\nbasic_security_handler.enable = true\ncors.allowed_origins = "http://ops.test"`,
  });
  const { headers } = basic('boss', 'boss-secret');
  const from = (Origin: string) => request(adminUrl, '/management/apis', { headers: { ...headers, Origin } });
  expect(await from('http://ops.test')).toMatchObject({
    status: 200,
    headers: { 'access-control-allow-origin': 'http://ops.test' },
  });
  expect((await from('http://other.test')).status).toBe(403);
  expect(log.some(({ text }) => text.includes('self-signed'))).toBe(false);

  const secured = await startWithManagement({ toml: `${USERS}[management_api]\nprotocols = "https"` });
  expect((await request(secured.adminUrl, '/management/login', { headers })).status).toBe(404);
  const url = managementUrl(secured.log.map(({ text }) => text).join('\n'), 'https');
  const [response] = await once(
    get(`${url}/management/login`, { headers, rejectUnauthorized: false, agent: false }),
    'response',
  );
  expect(String(await response.toArray())).toContain('AccessToken');
});

test('settings that would leave it unprotected are refused', async () => {
  const codes = async (toml: string) => (await check({ toml })).map(({ severity, code }) => `${severity} ${code}`);
  expect(await codes(`${TOKENS}\nenable = false`)).toEqual(['error insecure']);
  expect(await codes('[[management_api.custom_handlers]]\nname = "a"\nclass = "b"')).toEqual(['error unsupported']);
  expect(await codes(user('admin', 'admin'))).toEqual(['warning insecure']);
  expect(await codes('[[management_api.protocols]]\nname = "https"')).toEqual(['error invalid-value']);
  expect(await codes(USERS)).toEqual([]);
  await expect(
    startWithManagement({ admin: 'bind_address = "0.0.0.0"', toml: user('admin', 'admin') }),
  ).rejects.toThrow(/deployment\.toml:\d+:\d+: the user "admin" needs a better password/);
});

test('a port in use stops only a daemon that asked for it, and enable = false opens none', async () => {
  const { port } = await startBackend();
  await expect(startServer({ admin: `port = ${port}\nsecured_port = 0` })).rejects.toThrow(/in use \(admin\.port\)/);
  // The offset moves the default port onto the one that is taken.
  const home = makeHome({ artifacts: [api(answering("'up'"))], admin: 'secured_port = 0' });
  const file = join(home, 'conf/deployment.toml');
  writeFileSync(file, readFileSync(file, 'utf8').replace('offset = 0', `offset = ${port - 9191}`));
  const unasked = await startServer({ home });
  expect((await unasked.request('/test')).body).toBe('up');
  expect(unasked.log).toContainEqual(
    expect.objectContaining({ level: 'warn', text: expect.stringContaining(`port ${port}`) }),
  );

  const off = await startServer({ admin: `enable = false\nport = ${port}` });
  expect(off.log.filter(({ category }) => category === 'admin')).toEqual([]);
  expect(existsSync(join(off.home, 'data/admin-password'))).toBe(false);
});
