// Makes docs/images/console.png again: `npm run build && npx tsx scripts/console-screenshots.ts`.
// Given a folder, it also puts every page there, in light and dark.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from 'playwright-core';
import { packageRoot } from '../src/platform/package-root.ts';
import { launchChromium, logInToConsole, ORDER, shopFiles } from '../test/support/console-demo.ts';

const [gallery] = process.argv.slice(2);
const SETTINGS = `[server]\noffset = 0\n[admin]\nport = 0\n[replay]\ntransactions = true\nservices = ["*"]
[transport.http]\nlistener.port = 0\nlistener.bind_address = "127.0.0.1"\nlistener.secured_enable = false\n`;

const backend = createServer((request, response) => {
  response.writeHead(request.url?.startsWith('/review') ? 503 : 200, { 'Content-Type': 'application/json' });
  request.resume().on('end', () => response.end('{"order":1042,"status":"reserved"}'));
});
await once(backend.listen(0, '127.0.0.1'), 'listening');

const home = mkdtempSync(join(tmpdir(), 'myelin-'));
const files = shopFiles(`http://127.0.0.1:${(backend.address() as AddressInfo).port}`);
for (const [path, text] of Object.entries({ ...files, 'conf/deployment.toml': SETTINGS })) {
  mkdirSync(dirname(join(home, path)), { recursive: true });
  writeFileSync(join(home, path), text);
}

const browser = await launchChromium();
const daemon = spawn(process.execPath, [join(packageRoot, 'bin/myelin.js'), 'run', '--home', home]);
const exited = once(daemon, 'close');
let output = '';
for (const stream of [daemon.stdout, daemon.stderr]) stream.on('data', (chunk) => (output += chunk));

async function order(tier: string, path = '/orders'): Promise<void> {
  const url = /Listening on (http:[/\d.:]+)/.exec(output)![1] + path;
  const headers = { 'Content-Type': 'application/json', Authorization: 'Bearer demonstration' };
  await (await fetch(url, { method: 'POST', headers, body: JSON.stringify({ ...ORDER, tier }) })).arrayBuffer();
}

async function shoot(page: Page, name: string, waitFor: string): Promise<void> {
  await page.getByText(waitFor).first().waitFor();
  for (const colorScheme of ['dark', 'light'] as const) {
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: join(gallery!, `${name}-${colorScheme}.png`) });
  }
}

async function tour(page: Page): Promise<void> {
  const open = (name: string | RegExp): Promise<void> => page.getByRole('link', { name }).first().click();
  const press = (name: string): Promise<void> => page.getByRole('button', { name }).first().click();
  await page.keyboard.press('ArrowDown');
  await page.keyboard.press('ArrowDown');
  await shoot(page, 'trace', 'cannot be found');
  await open('Show in diagram');
  await shoot(page, 'way', 'The path taken');
  await open('Services');
  for (let count = 0; count < 60; count++) {
    const tier = count % 17 === 0 ? 'gold' : count % 23 === 0 ? 'trial' : 'standard';
    await Promise.all([order(tier), count % 3 === 0 && order(tier, '/services/Billing'), sleep(count * 3)]);
  }
  await shoot(page, 'services', 'Other artifacts');
  await open('Billing');
  await shoot(page, 'service', 'failover');
  await open('Traces');
  await open(/^Traces$/);
  await shoot(page, 'traces', 'fault handled');
  await open('Editor');
  await open('Orders.xml');
  await page.getByRole('heading', { name: 'Orders.xml' }).waitFor();
  const source = page.getByLabel('Artifact source');
  const text = await source.inputValue();
  await source.fill(text.replace('scope="transport"', 'scope="transprot"'));
  await shoot(page, 'editor', 'invalid-value');
  await source.fill(text.replace('EUR', 'USD'));
  await press('Save and deploy');
  await page.getByText('saved and deployed').waitFor();
  await open('Captures');
  await shoot(page, 'captures', 'POST /orders');
  await press('Verify these');
  await shoot(page, 'verified', ' different');
  await open('POST /orders');
  await shoot(page, 'capture', 'Back-end call 1');
  await open('Stores');
  await shoot(page, 'stores', 'SendReviews');
  await open('FailedReviews');
  await shoot(page, 'store', 'attempts from');
  await page.getByRole('row').getByRole('button').first().click();
  await shoot(page, 'message', 'Headers');
  await press('Close');
  await open('New proxy');
  await shoot(page, 'new', 'Pass-through');
  await press('Log out');
  await shoot(page, 'login', 'Log in');
}

try {
  while (!output.includes(' is ready in ')) {
    if (daemon.exitCode !== null) throw new Error(output);
    await sleep(50);
  }
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
  page.on('pageerror', (error) => console.error(error));
  const password = readFileSync(join(home, 'data/admin-password'), 'utf8').trim();
  await logInToConsole(page, /Management is on (http:\/\/[\d.:]+)/.exec(output)![1]!, password);
  for (let count = 0; count < 10; count++) await order('standard');
  await page.getByRole('switch', { name: 'Trace Orders' }).click();
  await page.getByRole('switch', { name: 'Trace Orders', checked: true }).waitFor();
  for (const tier of ['standard', 'gold', 'gold']) await order(tier);
  await page.getByRole('link', { name: 'Traces' }).click();
  await page.getByRole('link', { name: 'POST /orders' }).first().click();
  await page.getByRole('button', { name: 'payloadFactory' }).first().click();
  await page.mouse.move(0, 0);
  await page.screenshot({ path: join(packageRoot, 'docs/images/console.png') });
  if (gallery) await tour(page);
} finally {
  daemon.kill();
  await Promise.all([browser.close(), exited]);
  backend.close();
  rmSync(home, { recursive: true, force: true });
}
