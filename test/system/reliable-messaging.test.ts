import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { request, soapRequest } from '../support/client.ts';
import { eventually } from '../support/daemon.ts';
import { startServer } from '../support/server.ts';
import { proxyTo } from '../support/soap.ts';

const numberIn = (text: string) => Number(/<n>(\d+)/.exec(text)?.[1]);

test('1,000 messages arrive once each and in order, over a link that spoils a third of them', async () => {
  const backend = await startBackend();
  const destination = await startServer({ artifacts: [proxyTo('D', backend.url, '<enableRM/>')] });
  const spoilt = { lost: 0, unanswered: 0, repeated: 0, overtaken: 0 };
  const held: (() => void)[] = [];
  let seed = 7;
  const link = await startBackend(async ({ body, headers }, response) => {
    seed = (seed * 48_271) % 2_147_483_647;
    const fate = body.includes('<n>') ? (Object.keys(spoilt) as (keyof typeof spoilt)[])[seed % 12] : undefined;
    const pass = () =>
      request(destination.url, '/services/D', { body, type: 'text/xml', headers: { SOAPAction: headers.soapaction } });
    if (fate) spoilt[fate]++;
    if (fate === 'lost') return response.destroy();
    if (fate === 'overtaken') await new Promise<void>((go) => held.push(go) && setTimeout(go, 30));
    else void setImmediate().then(() => held.pop()?.());
    const [answer] = await Promise.all([pass(), fate === 'repeated' && pass()]);
    return fate === 'unanswered'
      ? response.destroy()
      : response.writeHead(answer.status, { 'Content-Type': 'text/xml' }).end(answer.bytes);
  });
  const split = '<iterate expression="//n" sequential="false"><target><sequence>';
  const join = '<aggregate><onComplete expression="//n"><respond/></onComplete></aggregate>';
  const call = `<call><endpoint><address uri="${link.url}"><enableRM/></address></endpoint></call>`;
  const source = await startServer({
    artifacts: [
      `<proxy name="S"><target><inSequence>${split}${call}</sequence></target></iterate>${join}</inSequence></target></proxy>`,
    ],
    toml: '[soap]\nretransmission_interval = 2\nmax_retransmissions = 50\nsequence_idle_time = 200',
  });
  const numbers = Array.from({ length: 1000 }, (_, index) => index);
  const { body } = await source.request(
    '/services/S',
    soapRequest(`<all>${numbers.map((n) => `<n>${n}</n>`).join('')}</all>`),
  );
  expect(backend.requests.map((each) => numberIn(each.body))).toEqual(numbers);
  expect(new Set(body.match(/<n>\d+/g)).size).toBe(1000);
  expect(Math.min(...Object.values(spoilt))).toBeGreaterThan(60);
  expect(backend.requests[0].body + body).not.toContain('wsrm:');
  await eventually(() =>
    expect(link.requests.slice(-2).map((each) => /:(\w+Sequence)\b/.exec(each.body)?.[1])).toEqual([
      'CloseSequence',
      'TerminateSequence',
    ]),
  );
}, 300_000);
