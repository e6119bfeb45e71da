import { once } from 'node:events';
import type { Capture } from '../replay/capture.ts';
import { compileFilter, type FilterText } from '../replay/filter.ts';
import { printable } from '../replay/report/terminal.ts';
import { Selectors } from '../replay/selectors.ts';
import { readCaptures } from '../replay/store/reader.ts';
import { storeFolder } from '../replay/store/segments.ts';
import type { Settings } from '../settings/settings.ts';
import { UsageError } from './command.ts';
import { homeOptions } from './home.ts';

const many = { type: 'string', multiple: true } as const;

/** The options of every command that reads captures. */
export const storeOptions = {
  ...homeOptions,
  store: { type: 'string' },
  service: many,
  id: many,
  status: many,
  method: many,
  since: { type: 'string' },
  until: { type: 'string' },
  json: { type: 'boolean' },
} as const;

/** Those of the commands that compare. */
export const comparingOptions = {
  ignore: many,
  header: { ...many, short: 'H' },
  query: many,
  limit: { type: 'string', default: '100' },
} as const;

export const STORE_HELP = `  --home DIR       The home folder (default: the current one)
  --store DIR      Reads another folder of segments than the home's
  --service NAME   Only this service. This and the next three may be repeated
  --id ID          Only the captures whose id starts so
  --status CODE    Only those whose client got this status, such as 404 or 5xx
  --method METHOD  Only those with this method
  --since TIME     Only from this time: 2026-01-31T09:00Z, or an age such as 30m, 2h, 1d
  --until TIME     Only before this time`;

export function warn(text: string): void {
  console.error(printable(text));
}

/** Makes a mistake in an option's value a usage error. */
export function fromOptions<T>(read: () => T, prefix = ''): T {
  try {
    return read();
  } catch (error) {
    throw new UsageError(prefix + (error as Error).message);
  }
}

export function positiveNumber(option: string, text: string, isWhole = false): number {
  const number = Number(text);
  if (number > 0 && Number.isFinite(number) && (!isWhole || Number.isInteger(number))) return number;
  throw new UsageError(`${option} needs a ${isWhole ? 'whole ' : ''}number above 0, not "${text}"`);
}

export function ignoredBy({ ignore }: { ignore?: string[] | undefined }): Selectors {
  return fromOptions(() => new Selectors(ignore), '--ignore ');
}

/** The captures that the options select, read as they are asked for. */
export function selectedCaptures(
  settings: Settings,
  values: FilterText & { store?: string | undefined },
): Iterable<Capture> & { folder: string } {
  const accepts = fromOptions(() => compileFilter(values));
  const folder = values.store ?? storeFolder(settings);
  return {
    folder,
    *[Symbol.iterator]() {
      for (const capture of readCaptures(folder, warn)) if (accepts(capture)) yield capture;
    },
  };
}

/** Standard output for results of any length. */
export class Output {
  #text = '';
  #items = 0;

  constructor() {
    // Whoever reads, such as `head`, has had enough.
    process.stdout.on('error', (error: NodeJS.ErrnoException) =>
      process.exit(error.code === 'EPIPE' ? process.exitCode : 2),
    );
  }

  get isFull(): boolean {
    return this.#text.length > 64 * 1024;
  }

  write(text: string): void {
    this.#text += text;
  }

  /** The next item of a JSON array. */
  item(value: object): void {
    this.write(`${this.#items++ > 0 ? ',' : ''}\n${JSON.stringify(value)}`);
  }

  async flush(): Promise<void> {
    const text = this.#text;
    this.#text = '';
    if (!process.stdout.write(text)) await once(process.stdout, 'drain');
  }
}

/** Keeps one line of progress on standard error up to date, on a terminal only. Returns what ends it. */
export function showProgress(line: () => string): () => void {
  if (!process.stderr.isTTY) return () => {};
  const timer = setInterval(() => process.stderr.write(`\r${line()}\x1b[K`), 200).unref();
  return () => {
    clearInterval(timer);
    process.stderr.write('\r\x1b[K');
  };
}

export function isColoured(): boolean {
  return process.stdout.isTTY && process.stdout.hasColors();
}
