// Real servers for test/system/, on free loopback ports and in temporary folders.
import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';

export async function unusedPort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A server that can be ended and started again on the same port and data. */
export class ServerProcess {
  readonly #launch: () => ChildProcess;
  readonly #ready: RegExp;
  #child: ChildProcess | undefined;

  /** `ready` matches what the server prints once it takes connections. */
  constructor(command: string, args: string[], ready: RegExp, options: SpawnOptions = {}) {
    this.#launch = () => spawn(command, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
    this.#ready = ready;
  }

  start(): Promise<void> {
    const child = this.#launch();
    this.#child = child;
    let output = '';
    return new Promise((resolve, reject) => {
      const read = (chunk: Buffer) => {
        output = (output + chunk).slice(-8192);
        if (this.#ready.test(output)) resolve();
      };
      child.stdout!.on('data', read);
      child.stderr!.on('data', read);
      child.once('error', reject);
      child.once('exit', () => reject(new Error(`${child.spawnfile} ended before it was ready:\n${output}`)));
    });
  }

  async end(signal: NodeJS.Signals): Promise<void> {
    const child = this.#child;
    if (!child || child.exitCode !== null || child.signalCode !== null) return;
    child.kill(signal);
    await once(child, 'exit');
  }
}

export interface StoreServer {
  url: string;
  port: number;
  /** Ends the server abruptly, keeping its data. */
  crash(): Promise<void>;
  restart(): Promise<void>;
  /** Ends the server and removes its data. */
  stop(): Promise<void>;
}

/** Starts the server whose data is in `folder`. `signal` ends it at once. */
export async function startStoreServer(
  server: ServerProcess,
  { url, folder, signal = 'SIGKILL' }: { url: string; folder: string; signal?: NodeJS.Signals },
): Promise<StoreServer> {
  await server.start();
  return {
    url,
    port: Number(new URL(url).port),
    crash: () => server.end(signal),
    restart: () => server.start(),
    async stop() {
      await server.end(signal);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
