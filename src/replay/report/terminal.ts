import { styleText } from 'node:util';
import { printable } from '../../diagnostics/wording.ts';
import { findingText } from './difference.ts';
import { type Group, remarksOf, type Summary } from './summary.ts';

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

interface Look {
  readonly isColoured: boolean;
  readonly isGood: boolean;
}

export function terminalReport(summary: Summary, headline: string, { isColoured, isGood }: Look): string {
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
  lines.push(...remarksOf(summary), paint(isGood ? 'green' : 'red', headline));
  return `${lines.join('\n')}\n`;
}
