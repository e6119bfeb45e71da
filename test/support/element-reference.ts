import type { Catalog } from '../../src/engine/catalog.ts';
import type { ElementSpec } from '../../src/engine/define.ts';
import type { FieldInfo, Shape } from '../../src/engine/spec/field.ts';

/** Said once at the top of the page rather than for every element. */
const COMMON = new Set(['description', 'trace', 'statistics']);

const cell = (text: string) => text.replaceAll('|', '\\|').replaceAll('\n', ' ');

function describeValue({ type, choices, required, repeated, fallback, place }: FieldInfo): string {
  const kind = choices ? choices.map((choice) => `\`${choice}\``).join(', ') : type === 'element' ? '' : type;
  const notes = [
    required && 'required',
    repeated && place === 'child' && 'any number',
    fallback !== undefined && `default \`${fallback}\``,
  ];
  return [kind, ...notes].filter(Boolean).join('; ');
}

/** `seen` names the first place of each group of fields, so that a shape that recurs is spelt out once. */
function rowsOf(shape: Shape, path: string, owner: string, seen: Map<unknown, string>): string[] {
  const earlier = new Map<string, string[]>();
  const rows = Object.entries(shape).flatMap(([key, field]) => {
    const { info } = field;
    const name = info.names?.[0] ?? key;
    if (COMMON.has(name) || info.summary === 'Not supported.') return [];
    const own = { attribute: `@${name}`, child: name, content: '(content)' }[info.place];
    const first = path && seen.get(field);
    if (first) {
      earlier.set(first, [...(earlier.get(first) ?? []), own]);
      return [];
    }
    if (!seen.has(field)) seen.set(field, `${owner}/${path}`.replace(/\/$/, ''));
    const row = `| \`${path}${own}\` | ${cell(describeValue(info))} | ${cell(info.summary)} |`;
    return [row, ...(info.shape ? rowsOf(info.shape, `${path}${name}/`, owner, seen) : [])];
  });
  return [
    ...rows,
    ...[...earlier].map(
      ([place, names]) => `| \`${path}…\` | | As in \`${place}\`: ${names.map((name) => `\`${name}\``).join(', ')}. |`,
    ),
  ];
}

function sectionOf(specs: Iterable<ElementSpec>, seen: Map<unknown, string>): string {
  const unique = new Map([...specs].map((spec) => [spec.element, spec]));
  return [...unique.values()]
    .sort((a, b) => a.element.localeCompare(b.element, 'en'))
    .map(({ element, summary, shape }) => {
      const rows = rowsOf(shape, '', element, seen);
      const table = rows.length ? `\n| Part | Value | Meaning |\n|---|---|---|\n${rows.join('\n')}\n` : '';
      return `### ${element}\n\n${summary}\n${table}`;
    })
    .join('\n');
}

export function elementReference({ artifacts, mediators }: Catalog): string {
  const seen = new Map<unknown, string>();
  const all = [...mediators.values()];
  return `# Elements

<!-- Generated from the specs: npx vitest run test/element-reference.test.ts --update -->

Every element is in the namespace \`http://ws.apache.org/ns/synapse\`, and accepts \`description\`, \`trace\` and \`statistics\`.
\`@name\` is an attribute, \`name\` a child element. A \`<definitions>\` holds any number of artifacts; mediators directly in
it are the \`main\` sequence.

## Artifacts

${sectionOf(artifacts.values(), seen)}
## Mediators

${sectionOf(
  all.filter(({ element }) => !element.includes('.')),
  seen,
)}
## Connector operations

${sectionOf(
  all.filter(({ element }) => element.includes('.')),
  seen,
)}`;
}
