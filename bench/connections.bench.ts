import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import type { Benchmark } from './support/bench.ts';
import { soapRequest } from './support/payloads.ts';
import { relayProxy, startBackend, startMyelin } from './support/servers.ts';

const CONNECTIONS = 5000;
const ROUNDS = 3;
const DELAY_MS = 3000;

export default {
  summary: `${CONNECTIONS} open connections to a back end that takes ${DELAY_MS} ms`,
  async run(bench) {
    const backend = await startBackend(bench);
    const myelin = await startMyelin(bench, { artifacts: relayProxy(`${backend.url}/delay/${DELAY_MS}`) });
    const agent = new Agent({ keepAlive: true, maxFreeSockets: CONNECTIONS });
    bench.defer(() => agent.destroy());
    const { path, headers, body } = soapRequest(1);
    const isEchoed = (own: string): Promise<boolean> =>
      new Promise((resolve) => {
        request(myelin.url + path, { method: 'POST', headers, agent })
          .on('response', (response) =>
            text(response).then(
              (answer) => resolve(answer === own),
              () => resolve(false),
            ),
          )
          .on('error', () => resolve(false))
          .end(own);
      });
    let failed = 0;
    const client = async (_: unknown, id: number): Promise<void> => {
      for (let round = 0; round < ROUNDS; round++) if (!(await isEchoed(`${body}<!--${id}.${round}-->`))) failed++;
    };
    await Promise.all(Array.from({ length: CONNECTIONS }, client));
    bench.report('failed requests', failed, `of ${CONNECTIONS * ROUNDS}`, { atMost: 0 });
    bench.report('peak memory', myelin.peakMegabytes(), 'MB', { atMost: 300 });
  },
} satisfies Benchmark;
