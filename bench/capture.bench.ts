import { type Bench, type Benchmark, median } from './support/bench.ts';
import { capturingRelay, runCommand } from './support/captures.ts';
import { load, type Request } from './support/load.ts';
import { soapRequest } from './support/payloads.ts';
import { type Server, startBackend, startMyelin } from './support/servers.ts';

const KINDS = ['requests', 'transactions'] as const;

/**
 * CPU per request of each server, by round. A round is short and its order is the reverse of the last one's, so that
 * whatever else the machine does falls on all alike.
 */
async function costsByRound(bench: Bench, servers: readonly Server[], request: Request): Promise<number[][]> {
  for (const server of servers) await load(bench, server, request, { seconds: 2 });
  const rounds: number[][] = [];
  const turns = [...servers.entries()];
  while (rounds.length < (bench.quick ? 5 : 15)) {
    const costs: number[] = [];
    for (const [index, server] of turns.reverse())
      costs[index] = (await load(bench, server, request, { seconds: 1 })).micros;
    rounds.push(costs);
  }
  return rounds;
}

/** The plain server is the middle one of a round, so that each of the others is compared with its neighbour in time. */
function reportCosts(bench: Bench, rounds: readonly number[][], suffix: string): void {
  for (const [index, kind] of KINDS.entries()) {
    const added = rounds.map((costs) => 100 * (costs[2 * index]! / costs[1]! - 1)).sort((a, b) => a - b);
    const [low, high] = [1, 3].map((quartile) => added[Math.round(((added.length - 1) * quartile) / 4)]!.toFixed(0));
    const [ours, plain] = [2 * index, 1].map((place) => median(rounds.map((costs) => costs[place]!)).toFixed(0));
    const note = `${ours} us against ${plain} us; half of the rounds gave ${low} to ${high}`;
    bench.report(`capture of ${kind}${suffix}`, median(added), '% more CPU', { atMost: 25, note });
  }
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
    const servers = [requests, plain, transactions];

    const request = soapRequest(1);
    const rounds = await costsByRound(bench, servers, request);
    reportCosts(bench, rounds, '');
    const withToken = { ...request, headers: { ...request.headers, Authorization: `Bearer ${'t0ken'.repeat(8)}` } };
    reportCosts(bench, await costsByRound(bench, servers, withToken), ', masked');

    await stopAndCount(bench, requests, 'requests');
    const written = await stopAndCount(bench, transactions, 'transactions');
    const { cpuMicros, tail } = await runCommand(['verify', '--home', transactions.home, '--json']);
    const same = Number(/"same":(\d+)/.exec(tail)![1]);
    if (same !== written) throw new Error(`verify found ${same} of ${written} transactions the same`);
    const micros = median(rounds.map((costs) => costs[1]!));
    const note = `${(cpuMicros / same).toFixed(0)} us against ${micros.toFixed(0)} us`;
    bench.report('verify, for the same CPU', micros / (cpuMicros / same), 'x the server', { atLeast: 0.25, note });
  },
} satisfies Benchmark;
