import { errorText } from '../diagnostics/error-text.ts';
import { type Position, type Problems, startOf } from '../diagnostics/problems.ts';
import { requireLibrary } from '../platform/require-library.ts';
import { type Entry, newTable, type Table } from './entries.ts';
import { fullName, type Scalar } from './spec.ts';

/** The syntax tree of the `toml` package. Its public `parse` forgets where each key stood. */
interface Node {
  readonly type: string;
  readonly value: unknown;
  readonly offset: number;
  readonly key?: string | string[];
}

interface SyntaxFault {
  readonly line?: number;
  readonly column?: number;
  readonly found?: string | null;
  readonly location?: { readonly start: { readonly line: number; readonly column: number } };
}

const MAX_SYNTAX_ERRORS = 20;

/** Flattens a TOML file into dotted names, so that `'a.b' = 1`, `a.b = 1` and `[a] b = 1` are one key. */
export function readToml(text: string, file: string, problems: Problems): Table {
  const lines = text.split(/\r\n?|\n/);
  const nodes = parseSkippingBadLines(lines, file, problems);
  return new Flattener(lines, file, problems).flatten(nodes);
}

function parseSkippingBadLines(lines: string[], file: string, problems: Problems): Node[] {
  const parser = requireLibrary<{ parse(text: string): Node[] }>('toml/lib/parser.js');
  for (let errors = 0; errors < MAX_SYNTAX_ERRORS; errors++) {
    try {
      return parser.parse(lines.join('\n'));
    } catch (error) {
      const fault = error as SyntaxFault;
      const { line = 1, column = 1 } = fault.location?.start ?? fault;
      const source = lines[line - 1] ?? '';
      problems.error('malformed', { file, line, column }, `not valid TOML: ${causeOf(error)}`, syntaxHint(source));
      // Past a broken header or a value of several lines, nothing more can be read with confidence.
      if (/^[^[#]+=/.test(source) && !/=\s*("""|'''|\[[^\]]*$)/.test(source)) lines[line - 1] = '';
      else lines.length = Math.max(0, Math.min(line, lines.length) - 1);
    }
  }
  return [];
}

function causeOf(error: unknown): string {
  const { found } = error as SyntaxFault;
  if (found === undefined || !errorText(error).startsWith('Expected')) return errorText(error);
  if (found === null) return 'the file ends too early';
  return found === '\n' ? 'the line ends too early' : `unexpected ${JSON.stringify(found)}`;
}

function syntaxHint(line: string): string {
  if (/[^\S \t]/.test(line)) return 'Replace the non-breaking space with an ordinary one.';
  if (/[“”‘’]/.test(line)) return 'Replace the typographic quotes with straight ones.';
  if (/=\s*"[^"]*\\/.test(line))
    return "A backslash starts an escape between double quotes. Use single ones: 'C:\\dir'.";
  if (/=\s*[^\s"'[{]/.test(line))
    return 'Text and placeholders need quotes: name = "value". Booleans are true and false.';
  return 'A line is a [table], a name = value pair or a # comment, with every quote and bracket closed.';
}

class Flattener {
  readonly #lines: readonly string[];
  readonly #file: string;
  readonly #problems: Problems;

  constructor(lines: readonly string[], file: string, problems: Problems) {
    this.#lines = lines;
    this.#file = file;
    this.#problems = problems;
  }

  flatten(nodes: readonly Node[]): Table {
    const root = newTable(startOf(this.#file));
    let [table, prefix] = [root, ''];
    for (const node of nodes) {
      if (node.type === 'Assign') this.#assign(table, prefix, node);
      else [table, prefix] = locate(root, node.value as string[]);
      if (node.type === 'ArrayPath') [table, prefix] = [this.#addRow(table, prefix, this.#at(node)), ''];
    }
    return root;
  }

  #assign(table: Table, prefix: string, node: Node): void {
    const name = fullName(prefix, [node.key ?? []].flat().join('.'));
    const value = node.value as Node;
    const items = value.type === 'Array' ? (value.value as Node[]) : undefined;
    if (value.type === 'InlineTable') {
      this.#assignAll(table, name, value);
    } else if (items?.length && items.every((item) => item.type === 'InlineTable')) {
      for (const item of items) this.#assignAll(this.#addRow(table, name, this.#at(item)), '', item);
    } else if (items?.some((item) => item.type === 'InlineTable' || item.type === 'Array')) {
      this.#problems.error('invalid-value', this.#at(node), `${name} mixes kinds of values, or nests arrays`);
    } else {
      this.#put(table, name, { value: items?.map(scalarOf) ?? scalarOf(value), at: this.#at(node) });
    }
  }

  #assignAll(table: Table, prefix: string, inline: Node): void {
    for (const pair of inline.value as Node[]) if (pair.type === 'InlineTableValue') this.#assign(table, prefix, pair);
  }

  #addRow(table: Table, name: string, at: Position): Table {
    const row = newTable(at);
    const rows = table.entries.get(name)?.rows;
    if (rows) rows.push(row);
    else this.#put(table, name, { value: [], at, rows: [row] });
    return row;
  }

  #put(table: Table, name: string, entry: Entry): void {
    const first = table.entries.get(name);
    if (!first) table.entries.set(name, entry);
    else
      this.#problems.error(
        'duplicate',
        entry.at,
        `${name} is set twice`,
        `Line ${first.at.line} sets it too. Keep one.`,
      );
  }

  #at(node: Node): Position {
    let [line, rest] = [0, node.offset];
    while (line < this.#lines.length - 1 && rest > this.#lines[line]!.length) rest -= this.#lines[line++]!.length + 1;
    return { file: this.#file, line: line + 1, column: rest + 1 };
  }
}

/** A header that passes through an array of tables continues in its latest table. */
function locate(root: Table, path: readonly string[]): [Table, string] {
  let [table, prefix] = [root, ''];
  for (const [index, segment] of path.entries()) {
    prefix = fullName(prefix, segment);
    const latest = index < path.length - 1 && table.entries.get(prefix)?.rows?.at(-1);
    if (latest) [table, prefix] = [latest, ''];
  }
  return [table, prefix];
}

function scalarOf({ value }: Node): Scalar {
  if (value instanceof Date) return value.toISOString();
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  return value as Scalar;
}
