import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Line } from './turns.ts';

test('messages leave in order, whichever flows finish first and whichever never send', () => {
  const flows = fc.array(fc.record({ delay: fc.nat(50), sends: fc.boolean() }), { maxLength: 30 });
  const keepsOrder = fc.property(flows, (plans) => {
    const line = new Line();
    const sent: number[] = [];
    const joined = plans.map((plan, index) => ({ ...plan, index, turn: line.join() }));
    for (const { sends, index, turn } of joined.toSorted((a, b) => a.delay - b.delay)) {
      const finish = () => {
        if (sends) sent.push(index);
        turn.end();
      };
      if (sends && !turn.hasCome) turn.whenCome(finish);
      else finish();
    }
    expect(sent).toEqual(joined.filter(({ sends }) => sends).map(({ index }) => index));
    expect(line.last).toBeUndefined();
  });
  fc.assert(keepsOrder, { seed: 6 });
});

test('a long line is released without recursion', () => {
  const line = new Line();
  const [first, ...rest] = Array.from({ length: 50_000 }, () => line.join());
  for (const turn of rest) turn.whenCome(() => turn.end());
  first!.end();
  expect(line.last).toBeUndefined();
});
