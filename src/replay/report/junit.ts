import { counted } from '../../diagnostics/wording.ts';
import { groupBy } from '../compare/change.ts';
import { type JunitCase, junitXml } from './junit-xml.ts';
import type { Group, Summary } from './summary.ts';
import { groupLines } from './terminal.ts';

/** A suite for each service, and a case for each path: a million transactions would drown any CI server. */
export function junitReport({ groups }: Summary): string {
  const byService = groupBy(groups, (group) => [group.service, { name: group.route, outcome: outcomeOf(group) }]);
  return junitXml(
    'myelin verify',
    [...byService].map(([name, cases]) => ({ name, cases })),
  );
}

function outcomeOf(group: Group): JunitCase['outcome'] {
  const { same, different, skipped } = group;
  if (different === 0) return same === 0 ? { element: 'skipped' } : undefined;
  const { changes, members } = groupLines(group);
  const message = `${different} of ${counted(same + different + skipped, 'transaction')} differ`;
  return { element: 'failure', type: 'difference', message, lines: [...changes, '', ...members] };
}
