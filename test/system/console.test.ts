import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { echo, startBackend } from '../support/backend.ts';
import { launchChromium, logInToConsole, ORDER, shopFiles } from '../support/console-demo.ts';
import { eventually, startDaemon } from '../support/daemon.ts';
import { api, type HomeOptions, makeHome } from '../support/home.ts';
import { firstPassword, managementUrl } from '../support/management.ts';
import { applicationOf } from '../support/zip-files.ts';

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser.close());

/** A daemon with the shop, and a page that is logged in. The test fails on any script error or foreign request. */
async function openShop(options: HomeOptions = {}) {
  const reviewer = { isUp: false };
  const backend = await startBackend((request, response) => {
    if (request.url.startsWith('/review') && !reviewer.isUp) response.statusCode = 503;
    echo(request, response);
  });
  const home = makeHome({ ...options, files: { ...shopFiles(backend.url), ...options.files }, admin: 'port = 0' });
  const daemon = await startDaemon(home);
  const url = managementUrl(daemon.output());
  const page = await browser.newPage();
  page.setDefaultTimeout(60_000);
  const mishaps: string[] = [];
  page.on('pageerror', (error) => mishaps.push(error.message));
  page.on('request', (request) => request.url().startsWith(url) || mishaps.push(request.url()));
  page.on('console', (line) => /Content Security|Trusted/i.test(line.text()) && mishaps.push(line.text()));
  onTestFinished(async () => {
    await page.close();
    expect(mishaps).toEqual([]);
  });
  await logInToConsole(page, url, firstPassword(home));
  const order = (changes: object, headers = {}) =>
    daemon.request('/orders', {
      method: 'POST',
      headers: { 'Content-Type': 'application/json', ...headers },
      body: JSON.stringify({ ...ORDER, ...changes }),
    });
  const see = (text: string | RegExp) => page.getByText(text).first().waitFor();
  const follow = (name: string) => page.getByRole('link', { name, exact: true }).first().click();
  const press = (name: string) => page.getByRole('button', { name }).first().click();
  const trace = async (name: string) => {
    await page.getByRole('switch', { name: `Trace ${name}` }).click();
    await page.getByRole('switch', { name: `Trace ${name}`, checked: true }).waitFor();
  };
  return { backend, reviewer, home, daemon, page, order, see, follow, press, trace };
}

test('log in, follow a failing message to its mediator, fix the artifact, and see the next request succeed', async () => {
  const { page, order, see, follow, press, trace, home, backend, daemon } = await openShop({ server: 'workers = 2' });
  await trace('Orders');
  expect((await order({})).status).toBe(500);
  await see('1 in the last minute');

  await page.keyboard.press('2');
  await follow('POST /orders');
  const step = page.getByRole('region', { name: 'Step' });
  await step.getByText('Sequence named Discuont cannot be found').waitFor();
  await page.keyboard.press('ArrowUp');
  await page.keyboard.press('ArrowUp');
  expect(await step.locator('.added').allTextContents()).toContain('+  "currency": "EUR"');
  await page.keyboard.press('ArrowDown');
  await page.keyboard.press('ArrowDown');
  await follow('repository/apis/Orders.xml:16');

  // The caret is on the mediator. A first attempt breaks the file, and is not saved.
  await see('Did you mean "Discount"?');
  await page.keyboard.press('Shift+End');
  await page.keyboard.insertText('<sequence key="Discount">');
  await page.keyboard.press('Control+s');
  await see('has errors, and was not saved');
  await see('not well-formed');
  const file = join(home, 'repository/apis/Orders.xml');
  expect(readFileSync(file, 'utf8')).toBe(shopFiles(backend.url)['repository/apis/Orders.xml']);
  await page.keyboard.insertText('</sequence>');
  await see('No problems');
  await page.keyboard.press('Control+s');
  await see('Orders.xml is saved and deployed');

  expect((await order({})).status).toBe(200);
  expect(backend.requests.at(-1)!.headers['x-discount']).toBe('10');
  await follow('Traces');
  await see(/^ok$/);

  await follow('New proxy');
  await page.getByLabel('Name', { exact: true }).fill('Stock');
  await page.getByLabel('Back-end address').fill(`${backend.url}/new`);
  await page.keyboard.press('Enter');
  await press('Save and deploy');
  await see('Stock.xml is saved and deployed');
  expect((await daemon.request('/services/Stock')).status).toBe(200);
  expect(backend.requests.at(-1)!.url).toBe('/new');

  await press('Delete');
  await page.getByRole('dialog').getByRole('button', { name: 'Delete' }).click();
  await see('Stock.xml is deleted');
  expect((await daemon.request('/services/Stock')).status).toBe(404);

  await follow('Services');
  await follow('Billing');
  await press('Stop');
  await see(/^stopped$/);
  await follow('Stores');
  await page.getByRole('switch', { name: 'Run SendReviews' }).click();
  await page.getByRole('switch', { name: 'Run SendReviews', checked: false }).waitFor();

  await press('Log out');
  await page.getByLabel('Password').fill('wrong');
  await page.keyboard.press('Enter');
  await see('The name or the password is wrong');
});

test('payloads and names stay text in traces, captures, their diffs and dead letters, which can be retried', async () => {
  const markup = '<img src=x onerror=alert(1)><b id=injected>';
  const escaped = markup.replaceAll('<', '&lt;');
  const odd = api(`<!-- ${markup} --><log description="${escaped}"/><respond/>`, '', 'odd').replace(
    'name="odd"',
    `name="${escaped}"`,
  );
  const { page, order, see, follow, press, trace, reviewer, backend } = await openShop({
    artifacts: [odd],
    toml: '[replay]\ntransactions = true\nservices = ["*"]',
  });
  const seeAsText = async (heading: string) => {
    await page.getByRole('heading', { name: heading }).first().waitFor();
    await see(markup);
    expect(await page.locator('#injected, [onerror]').count()).toBe(0);
  };
  await seeAsText('Services');
  await trace('Orders');
  await order({ tier: 'trial', customer: markup }, { 'X-Note': markup });
  await follow(markup);
  await seeAsText(markup);
  await follow('Edit');
  await seeAsText('0.xml');
  await page.getByRole('link', { name: 'Orders.xml' }).click();
  await page.getByRole('heading', { name: 'Orders.xml' }).waitFor();
  const source = page.getByLabel('Artifact source');
  await source.fill((await source.inputValue()).replace('"account"', '"client"'));
  await press('Save and deploy');
  await see('saved and deployed');
  await follow('Traces');
  await follow('POST /orders');
  await seeAsText('As it arrived');

  await follow('Captures');
  await eventually(async () => {
    await press('Refresh');
    expect(await page.getByRole('link', { name: 'POST /orders' }).count()).toBe(1);
  });
  await follow('POST /orders');
  await seeAsText('Back-end call');
  await press('Verify');
  await see('0 same, 1 different');
  await see('$.client');
  expect((await page.locator('.added').allTextContents()).join()).toContain(markup);

  await follow('Stores');
  await follow('FailedReviews');
  await see('2 attempts from Reviews');
  await page.getByRole('row').getByRole('button').first().click();
  await seeAsText('Headers');
  await page.keyboard.press('Escape');
  reviewer.isUp = true;
  await press('Retry');
  await see('No messages');
  expect(await page.evaluate('document.activeElement.tagName')).toBe('MAIN');
  await eventually(() => expect(backend.requests.filter(({ url }) => url.startsWith('/review'))).toHaveLength(3));
});

test('an application that did not deploy leads to its line, which can be read and not changed', async () => {
  const files = { 'repository/Pay.car': await applicationOf('Pay', api('\n<respnd/>')) };
  const { page, see, follow, press } = await openShop({ files });
  await follow('Pay.car');
  await press('<respnd> is not a mediator');
  await page.getByRole('heading', { name: 'a.xml' }).waitFor();
  const source = page.getByLabel('Artifact source');
  expect([await source.inputValue(), await source.isEditable()]).toEqual([expect.stringContaining('<respnd/>'), false]);
  await page.keyboard.press('Escape');
  await page.keyboard.press('5');
  await see('FailedReviews');
});
