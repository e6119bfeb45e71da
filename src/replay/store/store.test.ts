import { readdirSync, readFileSync, rmSync, statSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { sampleCapture } from '../../../test/support/captures.ts';
import { eventually } from '../../../test/support/daemon.ts';
import { temporaryFolder } from '../../../test/support/home.ts';
import { silentLog } from '../../diagnostics/log.ts';
import { Tally } from '../capture/queue-limits.ts';
import { readCaptures } from './reader.ts';
import { decodeRecord, RECORD_HEAD, RecordEncoder } from './record.ts';
import { SEGMENT_HEAD } from './segments.ts';
import { StoreWriter } from './writer.ts';

const LIMITS = {
  segmentBytes: 2 ** 26,
  maxBytes: 2 ** 30,
  maxAge: 3_600_000,
  queueRecords: 10_000,
  queueBytes: 2 ** 26,
  pollInterval: 1,
};

function openStore(options = {}, folder = join(temporaryFolder(), 'captures')) {
  const tally = new Tally(silentLog, 100);
  const writer = new StoreWriter({ ...LIMITS, folder, ...options }, tally, silentLog);
  onTestFinished(() => writer.close());
  const warnings = [];
  return {
    writer,
    tally,
    folder,
    warnings,
    files: () => readdirSync(folder).map((name) => join(folder, name)),
    ids: () => [...readCaptures(folder, (text) => warnings.push(text))].map(({ id }) => Number(id)),
    add: (...ids: number[]) => ids.map((id) => writer.append(sampleCapture(`${id}`, 1_700_000_000_000 + id))),
  };
}

const range = (count: number) => Array.from({ length: count }, (_, i) => i);

test('a record gives back its capture, and keeps a body that passed through once', () => {
  const property = fc.property(fc.string({ unit: 'binary' }), fc.uint8Array(), fc.nat(2 ** 45), (text, bytes, time) => {
    const capture = {
      ...sampleCapture(text, time, Buffer.from(bytes), text),
      details: { tape: { [`k${text}`]: { times: [time] } } },
    };
    const record = new RecordEncoder(capture);
    const target = Buffer.alloc(record.maxSize);
    const decoded = decodeRecord(target.subarray(RECORD_HEAD, record.write(target, 0, 7)));
    expect(decoded).toEqual(capture);
    expect(decoded.calls[0].response.body).toBe(decoded.client.request.body);
  });
  fc.assert(property, { seed: 1 });
});

test('a segment of format 1 is read', () => {
  const folder = temporaryFolder();
  writeFileSync(
    join(folder, '1700000000000-1-00.seg'),
    Buffer.from(
      'TVlFTElOQ1ABAAAABwAAAAcAAAD/AAAAopCIAysAAABEAAAAiwEAAABo5c8AAAAAAAAAAAEAAAABAAAAAQAAAAYAAAAAAAAAAAAAAAAAAAAEAAAACQAAAAQAAAALAAAAAAAAAAAAAAABAAAABwAAAMkAAAACAAAAAAAAAAAAAAABAAAABwAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAQAAAAZAAAAAAAAAAAAAAABAAAABwAAAMkAAAACAAAAAAAAAAAAAAABAAAABwAAADFPcmRlcnNodHRwMTI3LjAuMC4xUE9TVC9vcmRlcnM/eD0xT0tQT1NUaHR0cDovLzEyNy4wLjAuMToxL29yZGVyc09LeyJhIjoxfQ==',
      'base64',
    ),
  );
  expect([...readCaptures(folder, expect.fail)]).toEqual([sampleCapture('1', 1_700_000_000_000)]);
});

test('only the owner can read the store', async () => {
  const { add, writer, folder, files } = openStore();
  add(1);
  await writer.close();
  expect([folder, ...files()].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
});

test('a cut at any byte costs only the tail, and a changed byte only its record', async () => {
  const { add, writer, files, ids, warnings } = openStore();
  add(0, 1, 2);
  await writer.close();
  const [file] = files();
  const whole = readFileSync(file);
  const recordAt = (offset: number) => Math.floor((3 * (offset - SEGMENT_HEAD)) / (whole.length - SEGMENT_HEAD));
  for (let at = 0; at < whole.length; at++) {
    truncateSync(file, at);
    expect(ids()).toEqual(range(Math.max(0, recordAt(at))));
    writeFileSync(file, whole.with(at, whole[at] ^ 0x55), { flag: 'r+' });
    if (at >= SEGMENT_HEAD) expect(ids()).toEqual([0, 1, 2].filter((id) => id !== recordAt(at)));
    writeFileSync(file, whole, { flag: 'r+' });
  }
  expect(warnings.at(-1)).toMatch(/\.seg: skipped \d+ bytes/);
  writeFileSync(file, whole.with(8, 2));
  expect(ids).toThrow('has format 2, and this release reads format 1');
});

test('segments rotate, and those of several writers are read in order of time', async () => {
  const even = openStore({ segmentBytes: 2000 });
  const odd = openStore({ segmentBytes: 3000 }, even.folder);
  for (const id of range(200)) (id % 2 ? odd : even).add(id);
  await Promise.all([even.writer.close(), odd.writer.close()]);
  expect(even.files().length).toBeGreaterThan(15);
  expect(even.ids()).toEqual(range(200));
});

test('retention keeps the newest captures within the size, and deletes old ones but no stranger', async () => {
  const { add, writer, files, ids, folder } = openStore({ maxBytes: 10_000 });
  add(...range(300));
  await writer.close();
  expect(files().reduce((sum, file) => sum + statSync(file).size, 0)).toBeLessThanOrEqual(10_000);
  expect(ids().length).toBeGreaterThan(15);
  expect(ids()).toEqual(range(300).slice(-ids().length));

  writeFileSync(join(folder, 'notes.txt'), '');
  for (const file of files()) utimesSync(file, 1, 1);
  await openStore({}, folder).writer.close();
  expect(readdirSync(folder)).toEqual(['notes.txt']);
});

test('a full queue drops the new captures, and a deleted segment is replaced', async () => {
  const { add, tally, ids, folder } = openStore({ queueRecords: 3 });
  add(...range(5));
  await eventually(() => expect({ ...tally }).toMatchObject({ written: 3, dropped: 2 }));
  expect(ids()).toEqual([0, 1, 2]);
  rmSync(folder, { recursive: true });
  add(9);
  await eventually(() => expect(ids()).toEqual([9]));
});

test('a full disk costs the captures of that time, and the store goes on afterwards', async () => {
  const { add, tally, ids } = openStore();
  add(1);
  await eventually(() => expect(tally.written).toBe(1));
  const handle = await open(import.meta.filename);
  await handle.close();
  const write = vi.spyOn(Object.getPrototypeOf(handle), 'write').mockRejectedValueOnce(new Error('ENOSPC'));
  onTestFinished(() => write.mockRestore());
  add(2);
  await eventually(() => expect(tally.dropped).toBe(1));
  await eventually(() => {
    add(3);
    expect(ids().slice(0, 2)).toEqual([1, 3]);
  });
});
