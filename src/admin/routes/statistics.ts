import { type Call, listOf, type Route, searched } from '../api/route.ts';
import { endedWithin, percentile, type Tally } from '../telemetry/tally.ts';

function figuresOf(tally: Tally): object {
  const { requests, errors, totalTime, maxTime } = tally;
  const ended = endedWithin(tally);
  const round = (time: number): number => Math.round(time * 1000) / 1000;
  return {
    requests,
    errors,
    inFlight: requests - ended,
    totalMs: round(totalTime),
    meanMs: round(ended && totalTime / ended),
    p50Ms: round(percentile(tally, 0.5)),
    p95Ms: round(percentile(tally, 0.95)),
    p99Ms: round(percentile(tally, 0.99)),
    maxMs: round(maxTime),
  };
}

async function statistics(call: Call): Promise<unknown> {
  const { services, parts } = await call.admin.counts.gather();
  const artifacts = new Map<string, { name: string; type: string; whole?: Tally; mediators: Tally[] }>();
  // The main sequence is both a service and a sequence, and the service's figures win.
  for (const tally of [...parts.values(), ...services.values()]) {
    const { type, name } = tally;
    const artifact = artifacts.get(`${type} ${name}`) ?? { name, type, mediators: [] };
    artifacts.set(`${type} ${name}`, artifact);
    if (tally.mediator) artifact.mediators.push(tally);
    else artifact.whole = tally;
  }
  const list = searched(call, [...artifacts.values()], ({ name }) => name).map(({ name, type, whole, mediators }) => ({
    name,
    type,
    ...(whole && figuresOf(whole)),
    mediators: mediators.map((tally) => ({ ...tally.mediator, ...figuresOf(tally) })),
  }));
  return { time: Date.now(), ...listOf(list) };
}

export const statisticsRoutes: readonly Route[] = [
  { method: 'GET', path: '/management/statistics', handle: statistics },
];
