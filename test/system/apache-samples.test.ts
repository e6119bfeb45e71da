import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { soapEnvelope, soapRequest } from '../support/client.ts';
import { eventually } from '../support/daemon.ts';
import { makeHome, writeFile } from '../support/home.ts';
import { startServer } from '../support/server.ts';
import { CORPUS } from '../support/shared.ts';

const SAMPLES = join(CORPUS, 'apache-samples/repository/conf/sample');
const SERVICE = '/services/SimpleStockQuoteService';

/** Drops a sample into the repository of a running server, with a stock-quote service on loopback behind it. */
async function runSample(number: number) {
  const quotes = await startBackend(({ body }, response) => {
    const symbol = /symbol>(\w+)</.exec(body)?.[1];
    response
      .setHeader('Content-Type', 'text/xml')
      .end(soapEnvelope(`<q:quote xmlns:q="urn:quotes">${symbol} 81.5</q:quote>`));
  });
  const home = makeHome({ server: 'hot_deployment = true' });
  cpSync(join(SAMPLES, 'resources/proxy'), join(home, 'repository/conf/sample/resources/proxy'), { recursive: true });
  const server = await startServer({ home });
  const sample = readFileSync(join(SAMPLES, `synapse_sample_${number}.xml`), 'utf8');
  writeFile(home, 'repository/sample.xml', sample.replaceAll('http://localhost:9000', quotes.url));
  await eventually(() => expect(server.server.deployer.deployments.size).toBe(1));
  const getQuote = (symbol: string, path: string, to?: string) => {
    const addressing = to && `<a:To xmlns:a="http://www.w3.org/2005/08/addressing">${to}</a:To>`;
    const body = `<m:getQuote xmlns:m="http://services.samples"><m:request><m:symbol>${symbol}</m:symbol></m:request></m:getQuote>`;
    return server.request(path, soapRequest(body, 'urn:getQuote', addressing));
  };
  const logged = () => server.log.filter(({ category }) => category === 'LogMediator').map(({ text }) => text);
  return { ...server, quotes, getQuote, logged, address: quotes.url + SERVICE };
}

test('sample 0 logs both messages and sends to the address that the client names', async () => {
  const { getQuote, address, logged, quotes } = await runSample(0);
  expect((await getQuote('IBM', '/', address)).body).toContain('IBM 81.5');
  expect(logged()).toEqual([
    expect.stringMatching(`^To: ${address}, WSAction: urn:getQuote, .*Direction: request, Envelope: .*IBM`),
    expect.stringMatching('Direction: response, Envelope: .*81.5'),
  ]);
  // As a forward proxy too.
  expect((await getQuote('SUN', address)).body).toContain('SUN 81.5');
  expect(quotes.requests.map(({ url }) => url)).toEqual([SERVICE, SERVICE]);
});

test('sample 1 routes by the To address', async () => {
  const { getQuote, quotes } = await runSample(1);
  expect((await getQuote('IBM', '/services/StockQuote')).body).toContain('IBM 81.5');
  expect((await getQuote('IBM', '/services/Other')).status).toBe(500);
  expect(quotes.requests.map(({ url }) => url)).toEqual([SERVICE]);
});

test('sample 2 sets a property by the symbol', async () => {
  const { getQuote, address, logged } = await runSample(2);
  for (const symbol of ['IBM', 'MSFT', 'SUN'])
    expect((await getQuote(symbol, '/', address)).body).toContain(`${symbol} 81.5`);
  expect(logged().filter((line) => line.endsWith(address))).toEqual(
    ['Great stock - IBM', 'Are you sure? - MSFT', 'Normal Stock - SUN'].map(
      (text) => `symbol = ${text}, epr = ${address}`,
    ),
  );
});

test('sample 3 uses a local entry, a named sequence and a named endpoint', async () => {
  const { getQuote, logged } = await runSample(3);
  expect((await getQuote('IBM', '/')).body).toContain('IBM 81.5');
  expect(logged()).toEqual(['Text = Sending quote request, version = 0.1, direction = incoming']);
});

test('sample 4 gives each fault to the nearest handler', async () => {
  const { getQuote, logged } = await runSample(4);
  expect((await getQuote('IBM', '/')).body).toContain('IBM 81.5');
  expect([(await getQuote('MSFT', '/')).status, (await getQuote('SUN', '/')).status]).toEqual([202, 202]);
  expect(logged()).toEqual([
    expect.stringMatching(/^text = An unexpected error occured, .*bogus/),
    expect.stringMatching(/for stock SUN, .*sunPort/),
  ]);
});

test('sample 150 is a proxy that publishes its WSDL', async () => {
  const { getQuote, request } = await runSample(150);
  expect((await getQuote('IBM', '/services/StockQuoteProxy')).body).toContain('IBM 81.5');
  expect(await request('/services/StockQuoteProxy?wsdl')).toMatchObject({
    status: 200,
    body: expect.stringMatching(/operation name="getQuote"/),
  });
});
