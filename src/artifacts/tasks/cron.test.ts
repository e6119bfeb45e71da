import { expect, test } from 'vitest';
import { compileCron } from './cron.ts';

// From Wednesday 31 January 2029, 12:00 local time.
test.each([
  ['0/20 * * * * ?', '01-31T12:00:20 01-31T12:00:40 01-31T12:01:00'],
  ['0 5/25 * ? * * *', '01-31T12:05:00 01-31T12:30:00 01-31T12:55:00'],
  ['0 0 22-1/2 * * ?', '01-31T22:00:00 02-01T00:00:00 02-01T22:00:00'],
  ['0 0 9 ? * 1', '02-04T09:00:00 02-11T09:00:00'],
  ['0 0 9 ? * fri-mon', '02-02T09:00:00 02-03T09:00:00 02-04T09:00:00 02-05T09:00:00 02-09T09:00:00'],
  ['0 0 9 ? * L', '02-03T09:00:00'],
  ['0 0 9 ? * 6L', '02-23T09:00:00 03-30T09:00:00'],
  ['0 0 9 ? * MON#2', '02-12T09:00:00 03-12T09:00:00'],
  ['0 0 9 L * ?', '02-28T09:00:00 03-31T09:00:00'],
  ['0 0 9 L-2 * ?', '02-26T09:00:00 03-29T09:00:00'],
  ['0 0 9 LW * ?', '02-28T09:00:00 03-30T09:00:00'],
  ['0 0 9 3W * ?', '02-02T09:00:00 03-02T09:00:00 04-03T09:00:00'],
  ['0 0 9 1 NOV-FEB ? 2029', '02-01T09:00:00 11-01T09:00:00 12-01T09:00:00 never'],
])('%s', async (expression, ticks) => {
  const next = await compileCron(expression);
  let time: number | undefined = new Date('2029-01-31T12:00:00').getTime();
  for (const tick of ticks.split(' ')) {
    time = next(time!);
    expect(time && new Date(time)).toEqual(tick === 'never' ? undefined : new Date(`2029-${tick}`));
  }
});

test.each([
  '* * * * *',
  '0 0 0 1 * MON',
  '60 * * * * ?',
  '0 0 0 ? * 0',
  '0/0 * * * * ?',
  '? * * * * ?',
  '0 0 0 1, * ?',
])('%s is refused', (expression) => expect(compileCron(expression)).rejects.toThrow());
