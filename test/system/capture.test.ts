import { test } from 'vitest';
import { expectExactRecords } from '../support/wire-capture.ts';

test('the records of 10,000 mixed requests equal the bytes that the back ends read', () => expectExactRecords(10_000));
