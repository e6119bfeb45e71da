import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { get } from 'node:http';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Bench } from './bench.ts';

const ROOT = join(import.meta.dirname, '../..');
const MICROS_PER_TICK = 10_000;

/** A process that serves HTTP on loopback. Its figures come from /proc, and include its children. */
export class Server {
  readonly port: number;
  readonly url: string;
  readonly #child: ChildProcess;
  readonly #exited: Promise<unknown>;
  readonly #began = performance.now();
  #output = '';

  constructor(bench: Bench, port: number, command: string, args: readonly string[]) {
    this.port = port;
    this.url = `http://127.0.0.1:${port}`;
    this.#child = spawn(command, args, { env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` } });
    const keep = (text: unknown): void => {
      this.#output = (this.#output + text).slice(-2000);
    };
    this.#child.on('error', keep);
    this.#child.stdout?.on('data', keep);
    this.#child.stderr?.on('data', keep);
    this.#exited = new Promise((resolve) => this.#child.on('close', resolve));
    bench.defer(() => this.stop());
  }

  /** Waits until `path` is answered, with `status` if that is given. Returns the milliseconds since the start. */
  async answers(path: string, status?: number): Promise<number> {
    for (;;) {
      const answer = await statusOf(this.url + path);
      const elapsed = performance.now() - this.#began;
      if (answer !== undefined && answer === (status ?? answer)) return elapsed;
      if (this.#child.exitCode !== null || elapsed > 60_000) {
        throw new Error(`${this.#child.spawnargs.join(' ')} did not come up\n${this.#output}`);
      }
      await sleep(10);
    }
  }

  /** The end of what it has printed. */
  get output(): string {
    return this.#output;
  }

  cpuMicros(): number {
    const ticks = family(this.#child.pid!).flatMap((pid) => statFields(pid).slice(11, 13));
    return ticks.reduce((sum, count) => sum + Number(count), 0) * MICROS_PER_TICK;
  }

  /** Waits until it has finished what an earlier load left behind. */
  async idle(): Promise<void> {
    for (let before = Number.NEGATIVE_INFINITY; this.cpuMicros() - before > MICROS_PER_TICK; await sleep(200)) {
      before = this.cpuMicros();
    }
  }

  megabytes(): number {
    return this.#sum('status', /VmRSS:\s*(\d+)/) / 1024;
  }

  peakMegabytes(): number {
    return this.#sum('status', /VmHWM:\s*(\d+)/) / 1024;
  }

  async stop(): Promise<void> {
    this.#child.kill();
    const impatience = setTimeout(() => this.#child.kill('SIGKILL'), 10_000);
    await this.#exited;
    clearTimeout(impatience);
  }

  #sum(file: string, figure: RegExp): number {
    return family(this.#child.pid!).reduce((sum, pid) => sum + Number(figure.exec(proc(pid, file))?.[1] ?? 0), 0);
  }
}

function proc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

function family(root: number): number[] {
  const all = readdirSync('/proc').map(Number).filter(Boolean);
  const parents = new Map(all.map((pid) => [pid, Number(statFields(pid)[1])]));
  const members = [root];
  for (const member of members) members.push(...all.filter((pid) => parents.get(pid) === member));
  return members;
}

/** The fields of /proc/PID/stat that follow the command's name. */
function statFields(pid: number): string[] {
  return proc(pid, 'stat')
    .replace(/^.*\) /s, '')
    .split(' ');
}

function statusOf(url: string): Promise<number | undefined> {
  return new Promise((resolve) => {
    get(url, { agent: false }, (response) => resolve(response.resume().statusCode)).on('error', () =>
      resolve(undefined),
    );
  });
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** The back end of support/backend.mjs. */
export async function startBackend(bench: Bench): Promise<Server> {
  const port = await freePort();
  const server = new Server(bench, port, process.execPath, [join(import.meta.dirname, 'backend.mjs'), `${port}`]);
  await server.answers('/');
  return server;
}

/** One nginx process that relays to `backend` over keep-alive connections, holding bodies in memory. */
export async function startNginx(bench: Bench, backend: Server): Promise<Server> {
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  const folder = bench.folder({
    'nginx.conf': `
      daemon off; master_process off; pid nginx.pid; error_log stderr;
      events { worker_connections 1024; }
      http {
        access_log off; keepalive_requests 100000000; keepalive_timeout 120; ${temporary.join(' ')}
        client_body_buffer_size 1m; proxy_buffers 16 64k;
        upstream backend { server 127.0.0.1:${backend.port}; keepalive 128; keepalive_requests 100000000; }
        server {
          listen 127.0.0.1:${port};
          location / { proxy_pass http://backend; proxy_http_version 1.1; proxy_set_header Connection ""; }
        }
      }`,
  });
  const server = new Server(bench, port, 'nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr']);
  await server.answers('/');
  return server;
}

export interface Home {
  /** The content of one `<definitions>`. */
  readonly artifacts: string;
  /** Added to deployment.toml, which ends inside `[transport.http]`. */
  readonly toml?: string;
  readonly workers?: number;
  /** Opens the HTTPS and management ports too, as a new home does. */
  readonly opensAllPorts?: boolean;
  /** The keys of `[admin]`. */
  readonly admin?: string;
  /** Further files, by their path in the home. */
  readonly files?: Record<string, string | Buffer>;
}

/** Starts the built daemon, without waiting for it. `BENCH_NODE_OPTIONS=--cpu-prof` profiles it. */
export async function spawnMyelin(bench: Bench, home: Home): Promise<Server & { readonly home: string }> {
  const port = await freePort();
  const folder = bench.folder({
    'conf/deployment.toml': [
      `[server]\noffset = 0\nworkers = ${home.workers ?? 1}`,
      `[admin]\n${home.admin ?? (home.opensAllPorts ? 'port = 0' : 'enable = false')}`,
      `[transport.http]\nlistener.port = ${port}\nlistener.bind_address = "127.0.0.1"`,
      home.opensAllPorts
        ? 'listener.secured_port = 0\nlistener.secured_bind_address = "127.0.0.1"'
        : 'listener.secured_enable = false',
      home.toml ?? '',
    ].join('\n'),
    'repository/bench.xml': `<definitions xmlns="http://ws.apache.org/ns/synapse">${home.artifacts}</definitions>`,
    ...home.files,
  });
  const options = process.env.BENCH_NODE_OPTIONS?.split(' ') ?? [];
  const args = [...options, join(ROOT, 'bin/myelin.js'), 'run', '--home', folder];
  return Object.assign(new Server(bench, port, process.execPath, args), { home: folder });
}

export async function startMyelin(bench: Bench, home: Home): Promise<Server & { readonly home: string }> {
  const server = await spawnMyelin(bench, home);
  await server.answers('/favicon.ico');
  return server;
}

/** A proxy at /services/relay that runs `mediators` and passes the request to `url`. */
export function relayProxy(url: string, mediators = ''): string {
  return `<proxy name="relay" transports="http"><target>
    ${mediators && `<inSequence>${mediators}</inSequence>`}
    <endpoint><address uri="${url}"/></endpoint>
    <outSequence><send/></outSequence>
  </target></proxy>`;
}
