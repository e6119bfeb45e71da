import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

/** The default export of a `NAME.bench.ts`. */
export interface Benchmark {
  readonly summary: string;
  run(bench: Bench): Promise<void>;
}

export interface ReportOptions {
  readonly atMost?: number | undefined;
  readonly atLeast?: number;
  readonly note?: string;
}

/** What one run of a benchmark reports to, and what it must leave clean. */
export class Bench {
  /** `--quick`: one short round, for use while tuning. */
  readonly quick: boolean;
  missed = false;
  readonly #cleanUps: (() => unknown)[] = [];

  constructor(quick: boolean) {
    this.quick = quick;
  }

  report(label: string, value: number, unit: string, { atMost, atLeast, note }: ReportOptions = {}): void {
    const met = value <= (atMost ?? Infinity) && value >= (atLeast ?? -Infinity);
    this.missed ||= !met;
    const target = atMost !== undefined ? `at most ${atMost}` : atLeast !== undefined ? `at least ${atLeast}` : '';
    const figure = `${Number.isInteger(value) || value >= 100 ? Math.round(value) : value.toPrecision(3)} ${unit}`;
    const verdict = met ? target : `MISSED: ${target}`;
    console.log(`  ${label.padEnd(36)} ${figure.padEnd(16)} ${verdict.padEnd(22)} ${note ?? ''}`.trimEnd());
  }

  /** Runs when the benchmark ends, last first. */
  defer(cleanUp: () => unknown): void {
    this.#cleanUps.push(cleanUp);
  }

  /** A temporary folder that holds `files`, by relative path. */
  folder(files: Record<string, string | Buffer> = {}): string {
    const folder = mkdtempSync(join(tmpdir(), 'myelin-bench-'));
    chmodSync(folder, 0o755);
    this.defer(() => rmSync(folder, { recursive: true, force: true }));
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content);
    }
    return folder;
  }

  async cleanUp(): Promise<void> {
    while (this.#cleanUps.length > 0) await this.#cleanUps.pop()!();
  }
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}
