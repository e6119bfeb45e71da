import { expect, test } from 'vitest';
import { Health } from './health.ts';

const policy = {
  toleratedCodes: [101505],
  suspendingCodes: undefined,
  retries: 2,
  retryDelay: 10,
  initialDuration: 100,
  progressionFactor: 3,
  maximumDuration: 500,
};

/** Fails each time that the endpoint is ready again, and lists what follows. */
function failures(health: Health, codes: number[]) {
  let now = 0;
  return codes.map((code) => {
    health.fail(code, now);
    const wait = health.waitAt(now);
    now += wait;
    return `${health.state} ${wait}`;
  });
}

test('tolerated failures use up the retries, and suspensions then grow to their maximum', () => {
  expect(failures(new Health(policy), [101505, 101508, 101505, 101505, 101503])).toEqual([
    'timeout 10',
    'timeout 10',
    'suspended 100',
    'suspended 300',
    'suspended 500',
  ]);
});

test('a success restores the retries and the first duration', () => {
  const health = new Health(policy);
  failures(health, [101505, 101503, 101503]);
  health.succeed();
  expect(failures(health, [101505, 101505, 101505])).toEqual(['timeout 10', 'timeout 10', 'suspended 100']);
});

test('a code that is in neither list changes nothing', () => {
  expect(failures(new Health({ ...policy, suspendingCodes: [-1] }), [101503])).toEqual(['active 0']);
});

test('messages that were already on their way do not lengthen a suspension', () => {
  const health = new Health(policy);
  for (const now of [0, 1, 2]) health.fail(101503, now);
  expect(health.waitAt(2)).toBe(98);
});
