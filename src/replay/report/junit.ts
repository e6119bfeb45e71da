import { escapeAttribute, escapeText } from '../../xml/escape.ts';
import { groupBy } from '../compare/change.ts';
import { counted, type Group, type Summary } from './summary.ts';
import { groupLines } from './terminal.ts';

/** A suite for each service, and a case for each path: a million transactions would drown any CI server. */
export function junitReport({ groups }: Summary): string {
  const suites = [...groupBy(groups, (group) => [group.service, group])].map(
    ([service, own]) =>
      `  <testsuite name="${escapeAttribute(service)}" ${countsOf(own)}>\n${own.map(testCase).join('')}  </testsuite>\n`,
  );
  return `<?xml version="1.0" encoding="UTF-8"?>\n<testsuites name="myelin verify" ${countsOf(groups)}>\n${suites.join('')}</testsuites>\n`;
}

function isSkipped({ same, different }: Group): boolean {
  return same + different === 0;
}

function countsOf(groups: readonly Group[]): string {
  const failures = groups.filter(({ different }) => different > 0).length;
  return `tests="${groups.length}" failures="${failures}" errors="0" skipped="${groups.filter(isSkipped).length}"`;
}

function testCase(group: Group): string {
  const { service, route, same, different, skipped } = group;
  const start = `    <testcase classname="${escapeAttribute(service)}" name="${escapeAttribute(route)}"`;
  if (different === 0) return isSkipped(group) ? `${start}><skipped/></testcase>\n` : `${start}/>\n`;
  const { changes, members } = groupLines(group);
  const message = `${different} of ${counted(same + different + skipped, 'transaction')} differ`;
  return `${start}>\n      <failure type="difference" message="${message}">${escapeText([...changes, '', ...members].join('\n'))}</failure>\n    </testcase>\n`;
}
