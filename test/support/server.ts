import { expect, onTestFinished } from 'vitest';
import type { Log, LogFields, LogLevel } from '../../src/diagnostics/log.ts';
import { formatProblem, type Problem, Problems } from '../../src/diagnostics/problems.ts';
import { Inspector } from '../../src/server/inspection.ts';
import { Server } from '../../src/server/server.ts';
import { loadSettings } from '../../src/settings/load.ts';
import { type Answer, type RequestOptions, request } from './client.ts';
import { type HomeOptions, makeHome, withNamespace, writeFile } from './home.ts';

export interface LogLine extends LogFields {
  level: LogLevel;
  category: string;
  text: string;
}

function recordingLog(lines: LogLine[], category = ''): Log {
  const write = (level: LogLevel) => (text: string, fields?: LogFields) =>
    void lines.push({ ...fields, level, category, text });
  return {
    trace() {},
    debug() {},
    info: write('info'),
    warn: write('warn'),
    error: write('error'),
    fatal: write('fatal'),
    isEnabled: (level) => level !== 'trace' && level !== 'debug',
    category: (name) => recordingLog(lines, name),
  };
}

export interface TestServer {
  server: Server;
  home: string;
  url: string;
  log: LogLine[];
  request(path: string, options?: RequestOptions): Promise<Answer>;
  /** Writes repository/NAME.xml and deploys it. The first artifacts are named 0, 1, … */
  deploy(name: string, artifact: string): Promise<void>;
}

export interface ServerOptions extends HomeOptions {
  /** An existing home, in place of a new one. */
  home?: string;
  env?: Record<string, string>;
  /** Without this, an error in an artifact fails the test. */
  allowErrors?: boolean;
}

/** A server in this process, which stops when the test ends. It watches files only if `server` sets `hot_deployment`. */
export async function startServer(options: ServerOptions): Promise<TestServer> {
  const { server: keys = '' } = options;
  const watching = keys.includes('hot_deployment') ? '' : 'hot_deployment = false';
  const home = options.home ?? makeHome({ ...options, server: `${keys}\n${watching}` });
  const problems = new Problems();
  const settings = loadSettings({ home, env: options.env ?? {}, problems });
  expect(errorsOf(problems.all)).toEqual([]);
  const log: LogLine[] = [];
  const server = await Server.start(settings, recordingLog(log));
  onTestFinished(async () => void (await server.stop()));
  if (!options.allowErrors) expect(errorsOf(server.deployer.problems)).toEqual([]);
  const url = log.map(({ text }) => /Listening on (http:\S+)/.exec(text)?.[1]).find(Boolean)!;
  return {
    server,
    home,
    url,
    log,
    request: (path, requestOptions) => request(url, path, requestOptions),
    async deploy(name, artifact) {
      writeFile(home, `repository/${name}.xml`, withNamespace(artifact));
      await server.deployer.deploy();
      await server.deployer.updateActivities();
    },
  };
}

function errorsOf(problems: readonly Problem[]): string[] {
  return problems.filter(({ severity }) => severity === 'error').map(formatProblem);
}

/** What `myelin check` finds in a home with these artifacts. */
export async function check(options: HomeOptions | string): Promise<readonly Problem[]> {
  const home = makeHome(typeof options === 'string' ? { artifacts: [options] } : options);
  return (await new Inspector().inspect(home)).problems;
}
