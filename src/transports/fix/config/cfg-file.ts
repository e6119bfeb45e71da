import type { Position, Problems } from '../../../diagnostics/problems.ts';

export interface CfgEntry {
  readonly key: string;
  readonly value: string;
  readonly at: Position;
}

export interface CfgSection {
  readonly at: Position;
  /** By key in lower case. */
  readonly entries: ReadonlyMap<string, CfgEntry>;
}

export interface CfgFile {
  readonly defaults: CfgSection;
  /** Each with what it inherits from the defaults. */
  readonly sessions: readonly CfgSection[];
}

export function overlay(base: CfgSection, entries: Iterable<CfgEntry>, at = base.at): CfgSection {
  const own = [...entries].map((entry) => [entry.key.toLowerCase(), entry] as const);
  return { at, entries: new Map([...base.entries, ...own]) };
}

/** Reads QuickFIX's INI dialect. `variable` gives the value of a `${name}`. */
export function parseCfg(
  text: string,
  file: string,
  problems: Problems,
  variable: (name: string) => string | undefined,
): CfgFile {
  const defaults: CfgEntry[] = [];
  const sessions: { at: Position; entries: CfgEntry[] }[] = [];
  let current: CfgEntry[] | undefined;
  for (const [index, raw] of text.split(/\r\n|\r|\n/).entries()) {
    const line = raw.trim();
    const at = { file, line: index + 1, column: raw.search(/\S/) + 1 };
    if (line === '' || line.startsWith('#') || line.startsWith(';')) continue;
    const section = /^\[\s*(.*?)\s*\]\s*(#.*)?$/.exec(line)?.[1]?.toLowerCase();
    const [, key, value] = /^([\w.]+)\s*=\s*(.*)$/s.exec(line) ?? [];
    if (section === 'default') {
      current = defaults;
    } else if (section !== undefined) {
      current = [];
      if (section === 'session') sessions.push({ at, entries: current });
      else problems.error('malformed', at, `There is no section [${section}]`, 'Write [default] or [session].');
    } else if (key === undefined || value === undefined) {
      // The line is not quoted, as it may hold a password.
      problems.error('malformed', at, 'This line is not Key=Value, a [section] or a # comment');
    } else if (current) {
      current.push({ key, value: expand(value, at, problems, variable), at });
    } else {
      problems.error('malformed', at, `${key} comes before any section`, 'Put [default] or [session] above it.');
    }
  }
  const base = overlay({ at: { file, line: 1, column: 1 }, entries: new Map() }, defaults);
  return { defaults: base, sessions: sessions.map(({ at, entries }) => overlay(base, entries, at)) };
}

function expand(
  value: string,
  at: Position,
  problems: Problems,
  variable: (name: string) => string | undefined,
): string {
  return value.replace(/\\(\$\{[^}]+\})|\$\{([^}]+)\}/g, (written, escaped?: string, name?: string) => {
    const found = escaped ?? variable(name!);
    if (found === undefined) {
      problems.warn('unresolved', at, `${written} is neither a system property nor an environment variable`);
    }
    return found ?? written;
  });
}
