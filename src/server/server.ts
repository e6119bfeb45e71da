import { setTimeout as sleep } from 'node:timers/promises';
import { Admin } from '../admin/admin.ts';
import { Deployer } from '../deploy/deployer.ts';
import { watchHome } from '../deploy/watcher.ts';
import type { Log } from '../diagnostics/log.ts';
import type { Runtime } from '../engine/runtime.ts';
import type { Stop } from '../engine/transport.ts';
import type { Capturer } from '../replay/capture/capturer.ts';
import { startCapture } from '../replay/start.ts';
import { serverSection } from '../settings/sections/server.ts';
import type { Settings } from '../settings/settings.ts';
import { assemble } from './assemble.ts';
import type { Worker } from './workers/worker.ts';

/** A running daemon. */
export class Server {
  readonly runtime: Runtime;
  readonly deployer: Deployer;
  /** Undefined while capture is off. */
  capture: Capturer | undefined;
  readonly #admin: Admin;
  readonly #worker: Worker | undefined;
  readonly #intakes: Stop[] = [];
  #stopped: Promise<boolean> | undefined;

  private constructor(runtime: Runtime, worker: Worker | undefined) {
    this.#worker = worker;
    this.runtime = runtime;
    this.deployer = new Deployer(runtime);
    this.#admin = new Admin(this);
  }

  /** Rejects, with nothing left running, when one of the server's own listeners cannot start. */
  static async start(settings: Settings, log: Log, worker?: Worker): Promise<Server> {
    const server = new Server(await assemble('run', settings, log, worker), worker);
    try {
      await server.#start();
    } catch (error) {
      await server.stop();
      throw error;
    }
    return server;
  }

  /** Takes no more messages and finishes those that it has. False when the time for that ran out. */
  stop(): Promise<boolean> {
    this.#stopped ??= this.#stop();
    return this.#stopped;
  }

  signal(request: 'shutdown' | 'restart'): void {
    process.kill(this.#worker ? process.ppid : process.pid, request === 'restart' ? 'SIGUSR2' : 'SIGTERM');
  }

  async #start(): Promise<void> {
    const { runtime, deployer } = this;
    const { settings, catalog, transports } = runtime;
    if (this.#worker) (await import('./workers/relayed-send.ts')).relaySends(runtime);
    this.capture = await startCapture(runtime);
    await this.#admin.startTelemetry();
    // Artifacts first, so that no request meets a server that has none yet.
    await deployer.deploy();
    await this.#worker?.catchUp();
    for (const spec of catalog.transports.filter((spec) => spec.startsWithServer?.(settings))) {
      const stop = await (await transports.load(spec)).start?.();
      if (stop) this.#intakes.push(stop);
    }
    await deployer.startActivities((activity) => activity.runsInEveryWorker || runtime.workers.index === 0);
    await this.#admin.listen();
    if (settings.section(serverSection).hotDeployment)
      this.#intakes.push(await watchHome(runtime, () => void deployer.deploy()));
  }

  async #stop(): Promise<boolean> {
    const { runtime, deployer } = this;
    const { gracefulShutdown, gracefulShutdownTimeout } = runtime.settings.section(serverSection);
    this.#admin.isStopping = true;
    const drained = Promise.allSettled([deployer.stopActivities(), ...this.#intakes.map((stop) => stop())])
      .then(() => runtime.afterCurrentFlows())
      .then(() => this.#worker?.waitUntilUnneeded())
      .then(() => true);
    const deadline = new AbortController();
    const timeUp = sleep(gracefulShutdown ? gracefulShutdownTimeout : 0, false, { signal: deadline.signal });
    const isDrained = await Promise.race([drained, timeUp.catch(() => true)]);
    deadline.abort();
    await this.#close();
    return isDrained;
  }

  /** One part's failure must not keep the captures and the state from being written out. */
  async #close(): Promise<void> {
    const { runtime } = this;
    runtime.isClosing = true;
    const closings = [
      () => this.#admin.close(),
      () => this.deployer.dispose(),
      () => runtime.interceptors.dispose?.(),
      () => runtime.transports.close(),
      () => this.capture?.close(),
      () => runtime.state.close(),
    ];
    const errors: unknown[] = [];
    for (const close of closings) {
      try {
        await close();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw new AggregateError(errors);
  }
}
