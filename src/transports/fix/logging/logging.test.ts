import { expect, test } from 'vitest';
import { silentLog } from '../../../diagnostics/log.ts';
import { BufferedLog } from './buffered-log.ts';
import { maskPasswords } from './message-log.ts';

test.each([
  ['8=F|35=A|553=me|554=hush|925=new|10=1|', '8=F|35=A|553=me|554=***|925=***|10=1|'],
  ['8=F|35=A|95=6|96=a|96=b|98=0|', '8=F|35=A|95=6|96=***|98=0|'],
  ['8=F|35=BE|1402=hush|1554=kept|', '8=F|35=BE|1402=***|1554=kept|'],
  ['8=F|35=C|95=4|96=kept|', '8=F|35=C|95=4|96=kept|'],
])('%s is logged as %s', (text, masked) => {
  expect(maskPasswords(text.replaceAll('|', '\x01')).replaceAll('\x01', '|')).toBe(masked);
});

test('a log that cannot keep up drops entries, and says how many', async () => {
  const warnings: string[] = [];
  let written = 0;
  const sink = {
    append: async (entries: readonly unknown[]) => {
      written += entries.length;
    },
    close: async () => {},
  };
  const log = new BufferedLog('log', sink, { ...silentLog, warn: (text) => warnings.push(text) });
  const megabyte = 'x'.repeat(1 << 20);
  for (let i = 0; i < 40; i++) log.write('incoming', megabyte);
  await log.close();
  expect(warnings).toEqual([
    'The log is losing entries: it cannot keep up',
    `The log works again; it lacks ${40 - written} entries`,
  ]);
});
