import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { borrow, giveBack } from './block-pool.ts';
import { LendingStream, SpentChunks } from './lending-stream.ts';

const SIZE = 100_000;
const isLentAgain = (chunk) => borrow(chunk.length).buffer === chunk.buffer;

test('memory is lent again only once it is back, and to one borrower', () => {
  const first = borrow(SIZE);
  expect([first.length, isLentAgain(first)]).toEqual([SIZE, false]);
  giveBack(first);
  giveBack(first);
  expect([isLentAgain(first), isLentAgain(first)]).toEqual([true, false]);
});

test('memory that was not borrowed is never lent', () => {
  const own = Buffer.allocUnsafeSlow(128 * 1024);
  giveBack(own);
  expect(isLentAgain(own)).toBe(false);
});

test.each([
  ['its only reader', (options) => new LendingStream(options), true],
  ['one of two readers', (options) => new LendingStream(options).on('data', () => {}), false],
  ['the reader of a shared stream', (options) => Object.assign(new LendingStream(options), { isShared: true }), false],
  ['the reader of a stream that passes chunks on', () => new PassThrough(), false],
])('a chunk that %s is done with', (_, open, isFree) => {
  const stream = open({ read() {} });
  const spent = new SpentChunks(stream.on('data', () => {}));
  const chunk = borrow(SIZE);
  spent.add(chunk);
  spent.giveBack();
  expect(isLentAgain(chunk)).toBe(isFree);
});
