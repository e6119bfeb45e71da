import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { memoize } from '../../../platform/memoize.ts';
import { packageRoot } from '../../../platform/package-root.ts';
import type { Dictionary } from '../codec/dictionary.ts';
import { readDictionary } from '../codec/read-dictionary.ts';

interface Leniency {
  /** Tags that take any value of the right format. */
  readonly open: readonly number[];
  readonly more?: Readonly<Record<number, string>>;
}

/** Values that QuickFIX/J's built-in dictionaries take and ours lack. Peers send them: its own executor fills with 150=2. */
const LENIENCY: Readonly<Record<string, Leniency>> = {
  FIX40: { open: [24, 27] },
  FIX41: { open: [24, 27, 77, 97, 156, 166] },
  FIX42: {
    open: [27, 156, 166, 297, 298, 301, 303, 347, 409, 414, 416, 418, 419, 423, 430, 433, 434, 442],
    more: { 326: '11' },
  },
  FIX43: {
    open: [
      27, 77, 156, 172, 221, 233, 298, 300, 301, 347, 418, 442, 468, 480, 484, 492, 495, 497, 506, 507, 519, 532, 550,
      589, 590, 591, 635, 658,
    ],
    more: { 18: 'T', 167: 'DP', 326: '11' },
  },
  FIX44: {
    open: [27, 65, 233, 347, 574, 716, 803, 847, 875],
    more: {
      18: 'T',
      39: '5',
      40: '5 A B C F H',
      71: '3 4 5',
      103: '12',
      150: '1 2',
      160: '0',
      167: '?',
      323: '3 4',
      326: '11',
      495: '999',
    },
  },
};

/** By a name such as `FIX44`. */
export const builtInDictionary: (name: string) => Dictionary = memoize((name) => {
  const { open = [], more = {} } = LENIENCY[name] ?? {};
  const text = gunzipSync(readFileSync(join(packageRoot, 'vendor/quickfix', `${name}.xml.gz`))).toString();
  return readDictionary(text, (tag, values) =>
    open.includes(tag) ? [] : [...values, ...(more[tag]?.split(' ') ?? [])],
  );
});
