import { readdirSync, readFileSync, renameSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { echo, startBackend } from './support/backend.ts';
import { soapEnvelope, soapRequest } from './support/client.ts';
import { eventually } from './support/daemon.ts';
import { temporaryFolder, writeFile } from './support/home.ts';
import {
  acceptingSource,
  numberIn,
  numbersAt,
  PATIENT,
  proxyDoing,
  QUICK,
  reliableEndpoint,
  startDestination,
  storingSource,
} from './support/reliable.ts';
import { check, startServer, type TestServer } from './support/server.ts';

const IMPATIENT = '[soap]\nretransmission_interval = 1\nmax_retransmissions = 2';
const FAILING = '<throwError type="LATER" errorMessage="A later step fails"/>';
const calling = (url: string, before = '') => proxyDoing(`${before}<call>${reliableEndpoint(url)}</call><respond/>`);
const post = (source: TestServer, n: number, more = '') =>
  source.request('/services/S', soapRequest(`<m><n>${n}</n>${more}</m>`));

test('a message that the destination keeps refusing faults, and the next one goes in a new sequence', async () => {
  const { link, backend } = await startDestination();
  const source = await startServer({ artifacts: [calling(link.url)], toml: IMPATIENT });
  link.fate = ({ body }) => (numberIn(body) === 2 ? 'lost' : undefined);
  expect([await post(source, 1), await post(source, 2), await post(source, 3)]).toMatchObject([
    { status: 200 },
    { status: 502 },
    { status: 200 },
  ]);
  expect([numbersAt(backend), [1, 2, 3].flatMap(link.placesOf)]).toEqual([
    [1, 3],
    ['1.1', '1.2', '2.1'],
  ]);
  expect(link.commands()).toEqual(['CreateSequence', 'CloseSequence', 'TerminateSequence', 'CreateSequence']);
});

test('when only the answers are lost, closing the sequence shows that the message has arrived', async () => {
  const { link, backend } = await startDestination();
  const source = await startServer({ artifacts: [calling(link.url)], toml: IMPATIENT });
  link.fate = ({ body }) => (body.includes('<n>') ? 'unanswered' : undefined);
  expect([(await post(source, 1)).status, numbersAt(backend)]).toEqual([202, [1]]);
});

test("a processor's later attempts do not repeat a message that arrived as the link went down", async () => {
  const { link, backend } = await startDestination();
  const source = await startServer({ artifacts: storingSource(link.url), toml: IMPATIENT });
  link.fate = () =>
    backend.requests.length ? 'lost' : link.commands().length && link.placesOf(1)[0] ? 'unanswered' : undefined;
  await post(source, 1);
  await post(source, 2);
  await eventually(() => expect(link.commands().length).toBeGreaterThan(10));
  link.fate = () => undefined;
  await eventually(() => expect(numbersAt(backend)).toContain(2));
  expect(numbersAt(backend)).toEqual([1, 2]);
});

test("a processor tries again after the service's own fault", async () => {
  const fault = soapEnvelope('<s:Fault><faultcode>s:Server</faultcode><faultstring>Busy</faultstring></s:Fault>');
  const { link, backend } = await startDestination((received, response) =>
    backend.requests.length > 1
      ? echo(received, response)
      : response.writeHead(500, { 'Content-Type': 'text/xml' }).end(fault),
  );
  const source = await startServer({ artifacts: storingSource(link.url), toml: QUICK });
  // Its first answer is lost, so the status must come with the copy too.
  link.fate = ({ body }) => (body.includes('<n>') && backend.requests.length === 0 ? 'unanswered' : undefined);
  await post(source, 1);
  await eventually(() => expect(numbersAt(backend)).toEqual([1, 1]));
});

test('a destination that has forgotten the sequence gets the message in a new one', async () => {
  const [{ link }, other] = [await startDestination(), await startDestination()];
  const source = await startServer({ artifacts: [calling(link.url)], toml: IMPATIENT });
  await post(source, 1);
  link.target = other.link.target;
  expect([numberIn((await post(source, 2)).body), numbersAt(other.backend)]).toEqual([2, [2]]);
});

test('a redeployment goes on in the sequence, behind the messages that are under way', async () => {
  const { link, backend } = await startDestination();
  const source = await startServer({ artifacts: [acceptingSource(link.url)], toml: PATIENT });
  link.fate = ({ body }) => (numberIn(body) === 1 ? 'lost' : undefined);
  await post(source, 1);
  await source.deploy('0', acceptingSource(link.url).replace('<send>', '<log/><send>'));
  await post(source, 2);
  link.fate = () => undefined;
  await eventually(() => expect(link.commands()).toContain('TerminateSequence'));
  expect([numbersAt(backend), [1, 2].flatMap(link.placesOf)]).toEqual([
    [1, 2],
    ['1.1', '1.2'],
  ]);
});

test('what a shutdown leaves is sent at the next start, and set aside if it never gets through', async () => {
  const { link, backend } = await startDestination();
  const options = {
    artifacts: [acceptingSource(link.url)],
    toml: PATIENT,
    server: 'graceful_shutdown_enabled = false',
  };
  const first = await startServer(options);
  link.fate = ({ body }) => (numberIn(body) === 1 ? 'lost' : undefined);
  await post(first, 1);
  await post(first, 2);
  await first.server.stop();
  const settings = join(first.home, 'conf/deployment.toml');
  writeFile(first.home, 'conf/deployment.toml', readFileSync(settings, 'utf8').replace('100000', '1'));
  await startServer({ home: first.home });
  await eventually(() => expect(numbersAt(backend)).toEqual([2]));
  const folder = join(first.home, 'data/failed/S');
  expect(readdirSync(folder).map((name) => numberIn(readFileSync(join(folder, name), 'utf8')))).toEqual([1]);
});

/** Runs `mediators` for each file, which always has the same name, size and time. */
async function startFolder(mediators: string): Promise<(n: number) => Promise<void>> {
  const folder = temporaryFolder();
  const parameters = {
    'vfs.FileURI': `file://${folder}`,
    'vfs.ContentType': 'text/xml',
    'vfs.FileNamePattern': '.*xml',
    'vfs.ActionAfterFailure': 'DELETE',
    PollInterval: '20ms',
  };
  const given = Object.entries(parameters).map(
    ([name, value]) => `<parameter name="transport.${name}">${value}</parameter>`,
  );
  await startServer({ artifacts: [proxyDoing(mediators).replace('</proxy>', `${given.join('')}$&`)], toml: IMPATIENT });
  return async (n) => {
    utimesSync(writeFile(folder, 'a.tmp', soapEnvelope(`<n>${n}</n>`)), 1e9, 1e9);
    renameSync(join(folder, 'a.tmp'), join(folder, 'a.xml'));
    await eventually(() => expect(readdirSync(folder)).toEqual([]));
  };
}

test('a file that comes in again on purpose is sent again, even if that takes a second try', async () => {
  const { link, backend } = await startDestination();
  const drop = await startFolder(`<call>${reliableEndpoint(link.url)}</call>`);
  await drop(1);
  await drop(1);
  link.fate = ({ body }) => (body.includes('<n>') ? 'lost' : undefined);
  await drop(1);
  link.fate = () => undefined;
  await drop(1);
  expect(numbersAt(backend)).toEqual([1, 1, 1]);
});

test('a file is not taken for an earlier one of the same name, size and time', async () => {
  const { link, backend } = await startDestination();
  const drop = await startFolder(`<call>${reliableEndpoint(link.url)}</call>${FAILING}`);
  for (const n of [1, 1, 2]) await drop(n);
  expect(numbersAt(backend)).toEqual([1, 2]);
});

test("what a fault sequence has sent is not taken for the message's own send at the next attempt", async () => {
  const { link, backend } = await startDestination();
  const gate = await startBackend((received, response) =>
    gate.requests.length > 1 ? echo(received, response) : response.destroy(),
  );
  const sending = '<call><endpoint key="E"/></call>';
  const notice = '<payloadFactory media-type="xml"><format><m xmlns=""><n>9</n></m></format></payloadFactory>';
  const relay = await startServer({
    artifacts: [
      reliableEndpoint(link.url, 'E'),
      `<proxy name="R"><target>
        <inSequence><call>${reliableEndpoint(gate.url).replace('<enableRM/>', '')}</call>${sending}<respond/></inSequence>
        <faultSequence>${notice}${sending}${FAILING}</faultSequence></target><enableRM/></proxy>`,
    ],
  });
  await post(await startServer({ artifacts: [calling(`${relay.url}/services/R`)], toml: QUICK }), 1);
  expect(numbersAt(backend)).toEqual([9, 1]);
});

test('a list that is looked up in another order at the next attempt has each item sent once', async () => {
  const { link, backend } = await startDestination();
  const list = await startBackend((_, response) => {
    const items = (list.requests.length === 1 ? [1, 2] : [3, 2, 1]).map((n) => `<m><n>${n}</n></m>`);
    response.writeHead(200, { 'Content-Type': 'text/xml' }).end(soapEnvelope(`<list>${items.join('')}</list>`));
  });
  const mediators = `<call><endpoint><address uri="${list.url}"/></endpoint></call>
    <property name="count" expression="string(count(//m))"/>
    <iterate expression="//m" sequential="true"><target><sequence><call>${reliableEndpoint(link.url)}</call>
      <filter source="$ctx:count" regex="2">${FAILING}</filter></sequence></target></iterate>`;
  const relay = await startServer({
    artifacts: [`<proxy name="R"><target><inSequence>${mediators}</inSequence></target><enableRM/></proxy>`],
  });
  await post(await startServer({ artifacts: [calling(`${relay.url}/services/R`)], toml: QUICK }), 0);
  expect(numbersAt(backend).toSorted()).toEqual([1, 2, 3]);
});

test("what a processor's deactivation sequence has sent is not taken for the stored message", async () => {
  const { link, backend } = await startDestination();
  const notice = '<payloadFactory media-type="xml"><format><m xmlns=""><n>9</n></m></format></payloadFactory>';
  const [storing, store, endpoint, processor] = storingSource(link.url);
  const giving = processor!
    .replace('>-1<', '>1<')
    .replace('<parameter', '<parameter name="message.processor.deactivate.sequence">Notice</parameter>$&');
  const sequence = `<sequence name="Notice">${notice}<property name="ERROR_CODE" action="remove"/><call><endpoint key="E"/></call></sequence>`;
  const source = await startServer({ artifacts: [storing!, store!, endpoint!, giving, sequence], toml: IMPATIENT });
  link.fate = ({ body }) => (numberIn(body) === 1 ? 'lost' : undefined);
  await post(source, 1);
  await eventually(() => expect(numbersAt(backend)).toEqual([9]));
  link.fate = () => undefined;
  await source.deploy('again', processor!.replace('name="F"', 'name="G"'));
  await eventually(() => expect(numbersAt(backend)).toEqual([9, 1]));
});

test('equal messages that one flow stores at one moment are all sent', async () => {
  const { link, backend } = await startDestination();
  const storing = proxyDoing('<store messageStore="Q"/>'.repeat(20));
  const [, store, ...others] = storingSource(link.url);
  const artifacts = [storing, store!.replace(/ class="[^"]*"/, ''), ...others];
  await post(await startServer({ artifacts, toml: QUICK }), 1);
  await eventually(() => expect(backend.requests).toHaveLength(20));
});

test('RMSequence groups messages by a value, ends a sequence at its last, or gives each its own', async () => {
  const { link } = await startDestination();
  const source = await startServer({
    artifacts: [calling(link.url, '<RMSequence correlation="//k" last-message="//end"/>')],
  });
  const ended = (count: number) =>
    eventually(() => expect(link.commands().filter((name) => name === 'TerminateSequence')).toHaveLength(count));
  for (const [n, more] of ['<k>a</k>', '<k>b</k>', '<k>a</k><end/>', '<k>b</k>'].entries()) await post(source, n, more);
  await ended(1);
  expect((await post(source, 9)).status).toBe(500);
  await source.deploy('0', calling(link.url, '<RMSequence single="true" version="1.1"/>'));
  await Promise.all([post(source, 4), post(source, 5)]);
  await ended(3);
  expect([0, 1, 2, 3, 4, 5].flatMap(link.placesOf).sort()).toEqual(['1.1', '1.2', '2.1', '2.2', '3.1', '4.1']);
  expect(await check(calling(link.url, '<RMSequence single="true" version="1.0"/>'))).toMatchObject([
    { code: 'unsupported' },
  ]);
});
