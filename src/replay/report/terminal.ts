import { styleText } from 'node:util';
import { findingText } from './difference.ts';
import { type Group, remarksOf, type Summary } from './summary.ts';

/** Captured text stays on its line, and cannot drive the terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    character < ' '
      ? JSON.stringify(character).slice(1, -1)
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** What changed in a group, and in which transactions. */
export function groupLines({ patterns, examples, different }: Group): { changes: string[]; members: string[] } {
  const width = String(different).length;
  const changes = [...patterns.values()].map(
    ({ count, example }) => `${String(count).padStart(width)}× ${findingText(example)}`,
  );
  const members = examples.map(({ id, time, url }) => `${id}  ${time}  ${url}`);
  if (different > examples.length) members.push(`and ${different - examples.length} more; --json lists all`);
  return { changes: changes.map(printable), members: members.map(printable) };
}

export function terminalReport(summary: Summary, headline: string, isColoured: boolean): string {
  const paint = (style: Parameters<typeof styleText>[0], text: string): string =>
    isColoured ? styleText(style, text) : text;
  const lines: string[] = [];
  for (const group of summary.groups.filter(({ different }) => different > 0)) {
    const { changes, members } = groupLines(group);
    const title = printable(`${group.service}  ${group.route}`.trim());
    lines.push(`${paint('bold', title)}: ${group.different} of ${group.same + group.different + group.skipped} differ`);
    lines.push(
      ...changes.map((line) => `  ${paint('yellow', line)}`),
      ...members.map((line) => `    ${paint('dim', line)}`),
      '',
    );
  }
  lines.push(...remarksOf(summary), paint(summary.different > 0 ? 'red' : 'green', headline));
  return `${lines.join('\n')}\n`;
}
