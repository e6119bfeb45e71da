import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readAll, state, storeContract, stored } from '../../../../test/support/fix-store-contract.ts';
import { sessionFileName, sessionId } from '../session/identity.ts';
import { openFileStore } from './file-store.ts';
import { MemoryStore } from './memory-store.ts';

const idOf = (SenderCompID: string, TargetCompID: string) =>
  sessionId((part) => ({ BeginString: 'FIX.4.4', SenderCompID, TargetCompID })[part]);

function fileStore(isSynced = false) {
  const folder = mkdtempSync(join(tmpdir(), 'myelin-fix-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const open = () => openFileStore(idOf('HUB', 'DESK'), { folder, isSynced });
  return { folder, open, path: join(folder, 'FIX.4.4-HUB-DESK.store') };
}

describe('memory store', () => {
  storeContract(() => async () => new MemoryStore(), false);

  test('keeps the newest messages up to its capacity', async () => {
    const store = new MemoryStore(200_000);
    for (let n = 1; n <= 1000; n++) store.write({ isReset: false, messages: [stored(n, 1000)], state: state(n + 1) });
    const kept = await readAll(store, 1, 1000);
    expect(kept.length).toBeGreaterThan(190);
    expect(kept.length).toBeLessThan(270);
    expect(kept.at(-1)).toEqual(stored(1000, 1000));
  });
});

describe('file store with FileStoreSync', () => storeContract(() => fileStore(true).open, true));

describe('file store', () => {
  storeContract(() => fileStore().open, true);
  const VERSION_1 = 'myelin-fix-store 1\nM 2 5\nhello\nS 3 7 1900000000123\n';

  test('opens format 1', async () => {
    const { open, path } = fileStore();
    writeFileSync(path, VERSION_1);
    const store = await open();
    expect([store.initial, await readAll(store, 1, 9)]).toEqual([state(3, 7), [{ seqNum: 2, text: 'hello' }]]);
    await store.close();
  });

  test('a batch cut short at any byte was never written', async () => {
    const { open, path } = fileStore();
    const batch = 'M 3 5\nworld\nM 4 1\n!\nS 5 8 1900000000123\n';
    for (let cut = 0; cut < batch.length; cut++) {
      writeFileSync(path, VERSION_1 + batch.slice(0, cut));
      const store = await open();
      expect(store.initial).toEqual(state(3, 7));
      await store.write({ isReset: false, messages: [], state: state(4, 7) });
      await store.close();
      expect(readFileSync(path, 'latin1')).toBe(`${VERSION_1}S 4 7 1900000000123\n`);
    }
  });

  test.each([
    ['myelin-fix-store 2\n', 'its format is version 2'],
    ['something else', 'it is not a FIX store'],
    [`${VERSION_1}junk\nS 9 9 9\n`, 'it is damaged at byte 51'],
    [`${VERSION_1}M 3 2\nworld\nS 9 9 9\n`, 'it is damaged at byte 51'],
    [`${VERSION_1}M 3 9000\n8=FIX.4.4\x019=60\x01${'x'.repeat(67)}\nS 9 9 9\n`, 'it is damaged at byte 51'],
  ])('refuses %j and leaves it alone', async (content, reason) => {
    const { open, path } = fileStore();
    writeFileSync(path, content);
    await expect(open()).rejects.toThrow(`${path}: ${reason}`);
    expect(readFileSync(path, 'latin1')).toBe(content);
  });

  test("goes on from QuickFIX/J's sequence numbers", async () => {
    const { open, folder } = fileStore();
    writeFileSync(join(folder, 'FIX.4.4-HUB-DESK.senderseqnums'), '\0\x03412');
    writeFileSync(join(folder, 'FIX.4.4-HUB-DESK.targetseqnums'), '\0\x0298765');
    expect((await open()).initial).toMatchObject({ nextSender: 412, nextTarget: 98 });
  });

  test('no CompID leaves the folder or takes the file of another session', () => {
    expect(sessionFileName(idOf('../x', 'y'))).toBe('FIX.4.4-..%2fx-y');
    expect(sessionFileName(idOf('A-B', 'C'))).not.toBe(sessionFileName(idOf('A', 'B-C')));
  });
});
