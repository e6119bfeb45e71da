import { fullName, type Key, type Section } from './spec.ts';

/** The key reference of docs/configuration.md, in Markdown. */
export function keyReference(sections: readonly Section[]): string {
  let lastTable: string | undefined;
  const parts = sections.map((section) => {
    const heading =
      section.table === lastTable ? '' : `### ${section.table ? `\`[${section.table}]\`` : 'Other tables'}\n\n`;
    lastTable = section.table;
    return `${heading}${section.summary}\n\n${keyTable(section)}${acceptedList(section)}`;
  });
  return parts.join('').trimEnd().concat('\n');
}

function keyTable({ keys }: Section): string {
  const rows = Object.values(keys).flatMap((spec) => rowsOf(spec, ''));
  return rows.length ? `| Key | Type | Default | Meaning |\n|---|---|---|---|\n${rows.join('\n')}\n\n` : '';
}

function rowsOf(spec: Key<unknown>, parent: string): string[] {
  if (spec.type === 'no-effect') return [];
  const name =
    spec.type === 'tables' ? `[[${spec.name}]]` : spec.type === 'table' ? fullName(spec.name, '*') : spec.name;
  const cells = [code(`${parent}${name}`), typeOf(spec), defaultOf(spec), spec.summary + otherNames(spec)];
  const row = `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [row, ...Object.values(spec.columns ?? {}).flatMap((column) => rowsOf(column, `${name} `))];
}

function typeOf({ type, choices }: Key<unknown>): string {
  return choices ? choices.map(code).join(', ') : type === 'tables' ? 'array of tables' : type;
}

function defaultOf(spec: Key<unknown>): string {
  if (spec.default === undefined) return spec.required ? 'required' : '';
  const bytes = spec.type === 'size' ? Number(spec.default) : Number.NaN;
  if (bytes % 2 ** 20 === 0) return code(`"${bytes / 2 ** 20} MB"`);
  return code(bytes % 1024 === 0 ? `"${bytes / 1024} KB"` : JSON.stringify(spec.default));
}

function otherNames({ aliases = [], overriddenBy }: Key<unknown>): string {
  const also = aliases.length ? ` Also ${aliases.map(code).join(', ')}.` : '';
  return overriddenBy ? `${also} ${code(overriddenBy)} wins over it.` : also;
}

function acceptedList({ table, keys }: Section): string {
  const items = Object.values(keys)
    .filter((spec) => spec.type === 'no-effect')
    .map((spec) => `- ${[fullName(table, spec.name), ...(spec.aliases ?? [])].map(code).join(', ')}: ${spec.summary}.`);
  return items.length ? `Accepted with the warning \`no-effect\`:\n\n${items.join('\n')}\n\n` : '';
}

const code = (text: string): string => `\`${text}\``;
