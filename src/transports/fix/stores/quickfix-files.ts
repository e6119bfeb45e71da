import { existsSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { type SessionId, sessionFileName } from '../session/identity.ts';
import type { SequenceState } from './store.ts';

/** The sequence numbers that QuickFIX/J left in a store folder, so that a session goes on where it stopped. */
export async function readQuickFixState(folder: string, id: SessionId): Promise<SequenceState | undefined> {
  const name = unescape(sessionFileName(id)).replace(/[^A-Za-z0-9.-]/g, '_');
  const paths = ['senderseqnums', 'targetseqnums'].map((suffix) => join(folder, `${name}.${suffix}`));
  if (!paths.every(existsSync)) return undefined;
  const [nextSender, nextTarget] = await Promise.all(paths.map(readNumber));
  const times = await Promise.all(paths.map(async (path) => (await stat(path)).mtimeMs));
  return { nextSender: nextSender!, nextTarget: nextTarget!, createdAt: Math.floor(Math.max(...times)) };
}

/** Java's `writeUTF`: two bytes of length, then the digits. The file is empty until the first message. */
async function readNumber(path: string): Promise<number> {
  const bytes = await readFile(path);
  if (bytes.length === 0) return 1;
  const digits = bytes.length > 2 ? bytes.toString('latin1', 2, 2 + bytes.readUInt16BE()) : '';
  if (!/^\d{1,15}$/.test(digits)) throw new Error(`${path} holds no sequence number`);
  return Number(digits);
}
