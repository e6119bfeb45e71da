import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { packageRoot } from '../../src/platform/package-root.ts';
import { type Answer, type RequestOptions, request } from './client.ts';
import { temporaryFolder } from './home.ts';

// These run the built command, so `npm run build` comes first.
const MYELIN = join(packageRoot, 'bin/myelin.js');

export interface Daemon {
  process: ChildProcess;
  /** Of its plain HTTP listener. */
  url: string;
  output(): string;
  request(path: string, options?: RequestOptions): Promise<Answer>;
  /** Resolves to its exit status. */
  stop(signal?: NodeJS.Signals): Promise<number | null>;
}

/** Waits for a condition, for as long as a busy machine may need. */
export function eventually<T>(check: () => T | Promise<T>, timeout = 45_000): Promise<T> {
  return vi.waitFor(check, { timeout, interval: 20 });
}

/** `myelin run` as a process of its own, which is killed when the test ends. */
export function startDaemon(home: string, args: string[] = [], env: Record<string, string> = {}): Promise<Daemon> {
  return startCommand([process.execPath, MYELIN, 'run', '--home', home, ...args], { env });
}

/** The same, for any command that runs the daemon. */
export async function startCommand(
  [program, ...args]: string[],
  { cwd, env }: { cwd?: string; env: Record<string, string> },
): Promise<Daemon> {
  const child = spawn(program!, args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const exited = once(child, 'close').then(([status]) => status as number | null);
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal);
    return exited;
  };
  onTestFinished(async () => void (await stop('SIGKILL')));
  let output = '';
  await new Promise<void>((resolve, reject) => {
    let isReady = false;
    const onData = (chunk: Buffer) => {
      output += chunk;
      isReady ||= output.includes(' is ready in ');
      if (isReady) resolve();
    };
    child.stdout.on('data', onData);
    child.stderr.on('data', onData);
    void exited.then((status) => reject(new Error(`myelin run exited with ${status}:\n${output}`)));
  });
  const url = `http://127.0.0.1:${/Listening on http:\/\/\S*?:(\d+)\b(?![.:])/.exec(output)?.[1]}`;
  return { process: child, url, output: () => output, request: (path, options) => request(url, path, options), stop };
}

export interface CommandResult {
  status: number;
  stdout: string;
  stderr: string;
}

export function myelin(
  args: string[],
  options: { cwd?: string; env?: Record<string, string> } = {},
): Promise<CommandResult> {
  const settings = { cwd: options.cwd, env: { ...process.env, ...options.env }, maxBuffer: 2 ** 28 };
  return new Promise((resolve) => {
    execFile(process.execPath, [MYELIN, ...args], settings, (error, stdout, stderr) =>
      resolve({ status: error ? Number(error.code) : 0, stdout, stderr }),
    );
  });
}

/** A copy of samples/NAME on a free port. `edits` replace text in its files, by path: a back end's port, say. */
export function copySample(name: string, edits: Record<string, [from: string | RegExp, to: string][]> = {}): string {
  const home = temporaryFolder();
  cpSync(join(packageRoot, 'samples', name), home, { recursive: true });
  const freePort: [string, string] = ['listener.port = 8280', 'listener.port = 0'];
  const all = { ...edits, 'conf/deployment.toml': [freePort, ...(edits['conf/deployment.toml'] ?? [])] };
  for (const [path, replacements] of Object.entries(all)) {
    const file = join(home, path);
    writeFileSync(
      file,
      replacements.reduce((text, [from, to]) => text.replaceAll(from, to), readFileSync(file, 'utf8')),
    );
  }
  return home;
}
