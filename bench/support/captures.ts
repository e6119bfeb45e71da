import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { type Home, relayProxy, type Server } from './servers.ts';

const MYELIN = join(import.meta.dirname, '../../bin/myelin.js');
const REPORT_USAGE =
  'data:text/javascript,process.on("exit",()=>console.error(JSON.stringify(process.resourceUsage())))';

/** A relay whose traffic the built-in writer keeps. */
export function capturingRelay(backend: Server, kind: 'nothing' | 'requests' | 'transactions'): Home {
  return {
    artifacts: relayProxy(
      `${backend.url}/`,
      '<property name="ENABLE_REPLAY_TRANSACTION" value="true" scope="axis2" type="BOOLEAN"/>',
    ),
    toml: `pass_through_transport_enableReplayTransaction = ${kind !== 'nothing'}\n[replay]\ntransactions = ${kind === 'transactions'}`,
  };
}

export interface CommandCost {
  readonly cpuMicros: number;
  readonly megabytes: number;
  readonly lines: number;
  /** The end of its output. */
  readonly tail: string;
}

/** Runs a command of the built product, and throws unless it exits with 0. */
export async function runCommand(args: readonly string[]): Promise<CommandCost> {
  const options = process.env.BENCH_NODE_OPTIONS?.split(' ') ?? [];
  const child = spawn(process.execPath, [...options, '--import', REPORT_USAGE, MYELIN, ...args]);
  let [lines, tail, errors] = [0, '', ''];
  child.stdout.setEncoding('latin1').on('data', (text: string) => {
    lines += text.split('\n').length - 1;
    tail = (tail + text).slice(-1000);
  });
  child.stderr.on('data', (text) => {
    errors += text;
  });
  const [status] = await once(child, 'close');
  if (status !== 0) throw new Error(`myelin ${args.join(' ')} exited with ${status}\n${errors}${tail}`);
  const usage: NodeJS.ResourceUsage = JSON.parse(errors.trim().split('\n').at(-1)!);
  return { cpuMicros: usage.userCPUTime + usage.systemCPUTime, megabytes: usage.maxRSS / 1024, lines, tail };
}
