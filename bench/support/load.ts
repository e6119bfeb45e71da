import { type ChildProcess, execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { type Bench, median } from './bench.ts';
import { type ScenarioName, scenarioArtifacts, scenarioRequest } from './scenarios.ts';
import { type Server, startBackend, startMyelin, startNginx } from './servers.ts';

/** What is posted. */
export interface Request {
  readonly path: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
  /** Sends the body in chunks of this size, with no Content-Length. */
  readonly chunkBytes?: number;
}

export interface LoadOptions {
  readonly seconds: number;
  readonly connections?: number;
  /** The mean pause of each connection between its requests. */
  readonly pauseMs?: number;
  /** A round that ends before any answer is not a failure. */
  readonly mayStall?: boolean;
  /** More of wrk's script, such as a `request` function that varies each request. */
  readonly lua?: string;
  started?(wrk: ChildProcess): void;
}

export interface Load {
  readonly requests: number;
  readonly perSecond: number;
  /** The server's CPU time per request. */
  readonly micros: number;
  readonly p50Ms: number;
  readonly p99Ms: number;
}

export const CONNECTIONS = 50;

/** wrk states the length of any body, so the request is put together here. */
const SEND_CHUNKED = `
  local whole
  function init()
    whole = wrk.format():gsub("Content%-Length: %d+", "Transfer-Encoding: chunked", 1)
  end
  function request() return whole end`;

function inChunks(body: string, size: number): string {
  let framed = '';
  for (let at = 0; at < body.length; at += size) {
    const chunk = body.slice(at, at + size);
    framed += `${Buffer.byteLength(chunk).toString(16)}\r\n${chunk}\r\n`;
  }
  return `${framed}0\r\n\r\n`;
}

/** Loads a server with wrk. Throws if any request fails. */
export async function load(bench: Bench, server: Server, request: Request, options: LoadOptions): Promise<Load> {
  const { seconds, connections = CONNECTIONS, pauseMs } = options;
  const folder = bench.folder({
    body: request.chunkBytes ? inChunks(request.body, request.chunkBytes) : request.body,
    'post.lua': `
      wrk.method = "POST"
      wrk.body = io.open("body"):read("*a")
      ${pauseMs ? `function delay() return math.floor(math.random() * ${2 * pauseMs} + 0.5) end` : ''}
      ${request.chunkBytes ? SEND_CHUNKED : ''}
      ${options.lua ?? ''}
      function done(s, latency)
        local failed = s.errors.connect + s.errors.read + s.errors.write + s.errors.status + s.errors.timeout
        print("figures", s.requests, failed, s.duration, latency:percentile(50), latency:percentile(99))
      end`,
  });
  const headers = Object.entries(request.headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);
  const args = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '30s', '-s', join(folder, 'post.lua')];
  const before = server.cpuMicros();
  const running = promisify(execFile)('wrk', [...args, ...headers, server.url + request.path], { cwd: folder });
  options.started?.(running.child);
  const { stdout } = await running;
  const cpu = server.cpuMicros() - before;
  const [requests = 0, failed, micros = 0, p50 = 0, p99 = 0] = stdout.split('figures\t')[1]!.split('\t').map(Number);
  if (failed || (requests === 0 && !options.mayStall))
    throw new Error(`${failed} of ${requests} requests failed\n${stdout}`);
  return {
    requests,
    perSecond: (requests * 1e6) / micros,
    micros: cpu / requests,
    p50Ms: p50 / 1000,
    p99Ms: p99 / 1000,
  };
}

const TURN_MS = 100;

/**
 * Loads the servers one at a time, in turns so short that whatever else the machine does falls on all alike.
 */
export async function loadInTurns(
  bench: Bench,
  servers: readonly Server[],
  request: Request,
  seconds: number,
): Promise<Load[]> {
  const clients: ChildProcess[] = [];
  const started = (wrk: ChildProcess): void => void clients.push(wrk);
  const loads = servers.map((server) => load(bench, server, request, { seconds, started }));
  let turn = 0;
  const nextTurn = (): void => {
    turn = (turn + 1) % clients.length;
    for (const [index, wrk] of clients.entries()) wrk.kill(index === turn ? 'SIGCONT' : 'SIGSTOP');
  };
  nextTurn();
  const timer = setInterval(nextTurn, TURN_MS);
  await Promise.allSettled(loads);
  clearInterval(timer);
  return Promise.all(loads);
}

export interface Cost {
  readonly ratio: number;
  readonly note: string;
}

/** CPU per request of `ours` as a multiple of that of `floor`: the median of rounds that alternate, after a warm-up. */
export async function compareCost(bench: Bench, ours: Server, floor: Server, request: Request): Promise<Cost> {
  await load(bench, ours, request, { seconds: bench.quick ? 2 : 4 });
  const rounds = [];
  for (let round = 0; round < (bench.quick ? 1 : 3); round++) {
    const { micros } = await load(bench, ours, request, { seconds: 2 });
    const { micros: floorMicros } = await load(bench, floor, request, { seconds: 2 });
    rounds.push({ ratio: micros / floorMicros, note: `${micros.toFixed(0)} us against ${floorMicros.toFixed(0)} us` });
  }
  const middle = median(rounds.map(({ ratio }) => ratio));
  return rounds.find(({ ratio }) => ratio === middle)!;
}

export type CostRow = readonly [scenario: ScenarioName, kb: number, atMost?: number];

/** Reports each row's CPU per request beside nginx, and the daemon's peak memory. */
export async function reportCosts(bench: Bench, rows: readonly CostRow[]): Promise<void> {
  const backend = await startBackend(bench);
  const nginx = await startNginx(bench, backend);
  const myelin = await startMyelin(bench, { artifacts: scenarioArtifacts(`${backend.url}/`) });
  for (const [scenario, kb, atMost] of rows) {
    const { ratio, note } = await compareCost(bench, myelin, nginx, scenarioRequest(scenario, kb));
    bench.report(`${scenario} ${kb} KB`, ratio, 'x nginx', { atMost, note });
  }
  bench.report('peak memory', myelin.peakMegabytes(), 'MB', { atMost: 300 });
}
