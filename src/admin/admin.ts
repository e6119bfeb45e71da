import type { Deployer } from '../deploy/deployer.ts';
import type { Log } from '../diagnostics/log.ts';
import type { Runtime } from '../engine/runtime.ts';
import type { Broadcast } from '../engine/workers.ts';
import type { Capturer } from '../replay/capture/capturer.ts';
import { adminSection } from '../settings/sections/admin.ts';
import { type TraceCommand, traceCommand } from './console/tracing/command.ts';
import { LogLevels } from './log-levels.ts';
import { openPorts } from './ports.ts';
import { Switchboard } from './switchboard.ts';
import { CorrelationLog } from './telemetry/correlation-log.ts';
import { Counts } from './telemetry/counts.ts';
import { checkMetricsSettings } from './telemetry/metrics-switch.ts';
import { type SpanExport, startSpans } from './telemetry/spans-switch.ts';
import { logTraces } from './telemetry/trace-log.ts';

/** The server that is managed. */
export interface Managed {
  readonly runtime: Runtime;
  readonly deployer: Deployer;
  readonly capture: Capturer | undefined;
  /** Has the whole daemon finish its messages and then exit, or start again. */
  signal(request: 'shutdown' | 'restart'): void;
}

/** The small part of management that every worker has from its start. The rest loads with the first request. */
export class Admin {
  readonly server: Managed;
  readonly runtime: Runtime;
  readonly deployer: Deployer;
  readonly log: Log;
  readonly counts: Counts;
  readonly switchboard: Switchboard;
  readonly logLevels: LogLevels;
  readonly traces: TraceCommand;
  readonly correlation: CorrelationLog;
  /** Set once the daemon drains. */
  isStopping = false;
  readonly #deploy: Broadcast<undefined, void>;
  #spans: SpanExport | undefined;
  #closePorts: (() => Promise<void>) | undefined;

  /** To be made before the first deployment. */
  constructor(server: Managed) {
    const { runtime, deployer } = server;
    this.server = server;
    this.runtime = runtime;
    this.deployer = deployer;
    this.log = runtime.log.category('admin');
    this.counts = new Counts(server);
    this.switchboard = new Switchboard(runtime, deployer);
    this.logLevels = new LogLevels(runtime);
    this.traces = traceCommand(runtime);
    this.correlation = new CorrelationLog(runtime);
    this.#deploy = runtime.workers.command('admin deploy', () => deployer.deploy());
    logTraces(runtime);
  }

  /** Before the first message. */
  async startTelemetry(): Promise<void> {
    this.#spans = await startSpans(this.runtime);
  }

  /** Only the first worker listens, so tokens and failed logins need no sharing. */
  async listen(): Promise<void> {
    const { settings, workers } = this.runtime;
    if (workers.index > 0) return;
    checkMetricsSettings(settings, this.log);
    if (settings.section(adminSection).enable) this.#closePorts = await openPorts(this);
  }

  /** Resolves when every worker has deployed the files as they are now. One that is starting catches up. */
  async deployEverywhere(): Promise<void> {
    await this.#deploy(undefined, { rememberAs: 'deploy' });
  }

  async close(): Promise<void> {
    await this.#closePorts?.();
    await this.#spans?.close();
  }
}
