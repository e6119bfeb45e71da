import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { packageRoot } from '../../platform/package-root.ts';
import type { Settings } from '../../settings/settings.ts';
import { Refusal } from '../api/route.ts';
import type { Difference, Verification } from './api.ts';
import { DisplayMask } from './display-mask.ts';

const TIME_LIMIT_MS = 100_000;
const MAX_OUTPUT_BYTES = 32 * 1024 * 1024;

const running = new WeakSet<Settings>();

/** Runs `myelin verify`, which seals the network of its process and so needs one of its own. */
export async function verifyCaptures(settings: Settings, ids: readonly string[]): Promise<Verification> {
  if (running.has(settings)) throw new Refusal(409, 'Another verification is running; try again in a moment');
  running.add(settings);
  const { stdout, stderr, wasKilled } = await run(settings, ids).finally(() => running.delete(settings));
  const mask = new DisplayMask(settings);
  const remarks = mask.text(stderr.trim());
  if (wasKilled) throw new Refusal(504, 'It takes too long for the console; run `myelin verify`');
  if (!stdout.trimEnd().endsWith('}')) throw new Refusal(400, mask.scrub(remarks) || 'The verification failed');
  const { same, different, skipped, differences } = JSON.parse(stdout) as Verification;
  const masked = (change: Difference): Difference => {
    const name = /([\w-]*)\W*$/.exec(change.path)![1]!;
    const [before, after] = [change.before, change.after].map((value) => value && mask.pairs([[name, value]])[0]![1]);
    return { ...change, to: mask.text(change.to), before, after };
  };
  const shown = differences.map(({ id, changes }) => ({ id, changes: changes.map(masked) }));
  return mask.scrub({ same, different, skipped, remarks, differences: shown });
}

function run(
  settings: Settings,
  ids: readonly string[],
): Promise<{ stdout: string; stderr: string; wasKilled: boolean }> {
  const defines = Object.entries(settings.startProperties).map(([name, value]) => `--define=${name}=${value}`);
  const args = ['verify', '--json', `--home=${settings.home}`, `--id=${ids.join(',')}`, ...defines];
  const options = { env: settings.env, timeout: TIME_LIMIT_MS, maxBuffer: MAX_OUTPUT_BYTES };
  return new Promise((resolve) => {
    execFile(process.execPath, [join(packageRoot, 'bin/myelin.js'), ...args], options, (error, stdout, stderr) =>
      resolve({ stdout, stderr, wasKilled: error?.killed === true }),
    );
  });
}
