import { type Bench, type Benchmark, median } from './support/bench.ts';
import { capturingRelay, runCommand } from './support/captures.ts';
import { type Load, loadInTurns, type Request } from './support/load.ts';
import { soapRequest } from './support/payloads.ts';
import { type Server, startBackend, startMyelin } from './support/servers.ts';

const KINDS = ['requests', 'transactions'] as const;

const ROUND_SECONDS = 4;
/** The compiler goes by calls and not by time, and a busy machine serves few in a second. */
const WARM_UP_REQUESTS = 20_000;

/** `servers` is the plain one and then one for each kind. Gives the plain one's CPU time per request. */
async function reportCosts(
  bench: Bench,
  servers: readonly Server[],
  request: Request,
  suffix: string,
): Promise<number> {
  const round = (): Promise<Load[]> => loadInTurns(bench, servers, request, ROUND_SECONDS);
  for (let served = 0; served < WARM_UP_REQUESTS; )
    served += Math.min(...(await round()).map(({ requests }) => requests));
  const rounds: number[][] = [];
  while (rounds.length < (bench.quick ? 3 : 9)) rounds.push((await round()).map(({ micros }) => micros));
  const [plain, ...others] = servers.map((_, index) => median(rounds.map((costs) => costs[index]!)));
  for (const [index, kind] of KINDS.entries()) {
    const added = rounds.map((costs) => 100 * (costs[index + 1]! / costs[0]! - 1));
    const range = `${Math.min(...added).toFixed(0)} to ${Math.max(...added).toFixed(0)}`;
    const note = `${others[index]!.toFixed(0)} us against ${plain!.toFixed(0)} us; rounds gave ${range}`;
    bench.report(`capture of ${kind}${suffix}`, median(added), '% more CPU', { atMost: 25, note });
  }
  return plain!;
}

async function stopAndCount(bench: Bench, server: Server, kind: string): Promise<number> {
  await server.stop();
  const [, written, dropped] = /(\d+) records written, (\d+) dropped/.exec(server.output)!;
  bench.report(`dropped ${kind}`, Number(dropped), 'records', { atMost: 0, note: `of ${written}` });
  return Number(written);
}

export default {
  summary: 'CPU that capture adds to a request, and the speed of verify',
  async run(bench) {
    const backend = await startBackend(bench);
    const plain = await startMyelin(bench, capturingRelay(backend, 'nothing'));
    const requests = await startMyelin(bench, capturingRelay(backend, 'requests'));
    const transactions = await startMyelin(bench, capturingRelay(backend, 'transactions'));
    const servers = [plain, requests, transactions];

    const request = soapRequest(1);
    const micros = await reportCosts(bench, servers, request, '');
    const withToken = { ...request, headers: { ...request.headers, Authorization: `Bearer ${'t0ken'.repeat(8)}` } };
    await reportCosts(bench, servers, withToken, ', masked');

    await stopAndCount(bench, requests, 'requests');
    const written = await stopAndCount(bench, transactions, 'transactions');
    const { cpuMicros, tail } = await runCommand(['verify', '--home', transactions.home, '--json']);
    const same = Number(/"same":(\d+)/.exec(tail)![1]);
    if (same !== written) throw new Error(`verify found ${same} of ${written} transactions the same`);
    const note = `${(cpuMicros / same).toFixed(0)} us against ${micros.toFixed(0)} us`;
    bench.report('verify, for the same CPU', micros / (cpuMicros / same), 'x the server', { atLeast: 0.25, note });
  },
} satisfies Benchmark;
