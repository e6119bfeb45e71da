import type pino from 'pino';
import type { Log, LogFields, LogLevel } from '../diagnostics/log.ts';
import { requireLibrary } from '../platform/require-library.ts';
import { type LOG_THRESHOLDS, logSection } from '../settings/sections/log.ts';
import type { Settings } from '../settings/settings.ts';
import { type LogOutput, RotatingFile, StandardOutput } from './logging-output.ts';
import { textLine } from './logging-text.ts';

type LogThreshold = (typeof LOG_THRESHOLDS)[number];

export interface ServerLog extends Log {
  /** Writes out what is buffered. This also happens when the process exits. */
  flush(): void;
  /** Sets one category's level while running; the category `root` stands for all that have none of their own. */
  setLevel(category: string, level: LogThreshold): void;
  /** The level in force for `root` and each category seen so far. */
  levels(): Record<string, LogThreshold>;
}

type Write = (level: LogLevel, category: string, text: string, fields: LogFields | undefined) => void;

const ROOT = 'root';
const RANK: Record<LogThreshold, number> = { trace: 0, debug: 1, info: 2, warn: 3, error: 4, fatal: 5, off: 6 };

export function createLog(settings: Settings, standardOutput: LogOutput = new StandardOutput()): ServerLog {
  const { level, levels, format, wire, file, fileBytes, fileCount } = settings.section(logSection);
  const outputs = file ? [standardOutput, new RotatingFile(file, fileBytes, fileCount)] : [standardOutput];
  const writers = outputs.map((output) =>
    format === 'text' || (format === 'auto' && output.isTerminal) ? textWriter(output) : jsonWriter(output),
  );
  const write: Write = (severity, category, text, fields) => {
    for (const writer of writers) writer(severity, category, text, fields);
  };
  const thresholds = new Map<string, LogThreshold>([
    [ROOT, level],
    ['wire', wire ? 'debug' : 'off'],
  ]);
  for (const [category, threshold] of levels) thresholds.set(category, threshold as LogThreshold);
  return new RootLog(write, thresholds, outputs);
}

function textWriter(output: LogOutput): Write {
  const coloured = output.isTerminal && !process.env.NO_COLOR;
  return (level, category, text, fields) => output.write(textLine({ level, category, text, fields }, coloured));
}

function jsonWriter(output: LogOutput): Write {
  let logger: pino.Logger | undefined;
  return (level, category, text, fields) => {
    logger ??= createPino(output);
    logger[level](category === ROOT ? { ...fields } : { category, ...fields }, '%s', text);
  };
}

function createPino(output: LogOutput): pino.Logger {
  const create = requireLibrary<typeof pino>('pino');
  const formatters = { level: (label: string): object => ({ level: label }) };
  return create(
    { level: 'trace', base: { pid: process.pid }, timestamp: create.stdTimeFunctions.isoTime, formatters },
    output,
  );
}

class CategoryLog implements Log {
  rank = RANK.info;
  readonly #name: string;
  readonly #write: Write;
  readonly category: (name: string) => Log;

  constructor(name: string, write: Write, category: (name: string) => Log) {
    this.#name = name;
    this.#write = write;
    this.category = category;
  }

  readonly trace = this.#writerFor('trace');
  readonly debug = this.#writerFor('debug');
  readonly info = this.#writerFor('info');
  readonly warn = this.#writerFor('warn');
  readonly error = this.#writerFor('error');
  readonly fatal = this.#writerFor('fatal');

  isEnabled(level: LogLevel): boolean {
    return RANK[level] >= this.rank;
  }

  #writerFor(level: LogLevel): Log[LogLevel] {
    const rank = RANK[level];
    return (text, fields) => {
      if (rank >= this.rank) this.#write(level, this.#name, text, fields);
    };
  }
}

class RootLog extends CategoryLog implements ServerLog {
  readonly #write: Write;
  readonly #thresholds: Map<string, LogThreshold>;
  readonly #outputs: readonly LogOutput[];
  readonly #categories = new Map<string, CategoryLog>([[ROOT, this]]);

  constructor(write: Write, thresholds: Map<string, LogThreshold>, outputs: readonly LogOutput[]) {
    super(ROOT, write, (name) => this.#categories.get(name) ?? this.#addCategory(name));
    this.#write = write;
    this.#thresholds = thresholds;
    this.#outputs = outputs;
    this.rank = RANK[this.#thresholdOf(ROOT)];
  }

  flush(): void {
    for (const output of this.#outputs) output.flushAll();
  }

  setLevel(category: string, level: LogThreshold): void {
    this.#thresholds.set(category, level);
    for (const [name, log] of this.#categories) log.rank = RANK[this.#thresholdOf(name)];
  }

  levels(): Record<string, LogThreshold> {
    const names = [...this.#categories.keys(), ...this.#thresholds.keys()];
    return Object.fromEntries(names.map((name) => [name, this.#thresholdOf(name)]));
  }

  #addCategory(name: string): Log {
    const log = new CategoryLog(name, this.#write, this.category);
    log.rank = RANK[this.#thresholdOf(name)];
    this.#categories.set(name, log);
    return log;
  }

  #thresholdOf(category: string): LogThreshold {
    return this.#thresholds.get(category) ?? this.#thresholds.get(ROOT)!;
  }
}
