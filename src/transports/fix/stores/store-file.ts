import type { FileHandle } from 'node:fs/promises';
import type { SequenceState, StoreBatch, StoredMessage } from './store.ts';

// A store file is this line and then batches. A batch is any number of `M <MsgSeqNum> <length>\n<message>\n`,
// closed by `S <next sender> <next target> <created at>\n`. A batch that is not closed was never written.
const SIGNATURE = 'myelin-fix-store';
const VERSION = 1;
export const FIRST_LINE = `${SIGNATURE} ${VERSION}\n`;

const RECORD = /M (\d{1,15}) (\d{1,10})\n|S (\d{1,15}) (\d{1,15}) (\d{1,15})\n/y;
/** What a crash can leave at the end: the start of a record's line, or blocks that the disk never filled. */
const TORN_TAIL = /^([MS][ \d]{0,48})?\0*$/;
const READ_BYTES = 256 * 1024;

type StoreRecord = { readonly end: number } & ({ message: StoredMessage } | { state: SequenceState });

export function encodeBatch({ messages, state }: StoreBatch): string {
  let text = '';
  for (const message of messages) text += `M ${message.seqNum} ${message.text.length}\n${message.text}\n`;
  return `${text}S ${state.nextSender} ${state.nextTarget} ${state.createdAt}\n`;
}

async function readText(file: FileHandle, position: number, length: number): Promise<string> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
  return buffer.toString('latin1', 0, bytesRead);
}

export async function checkVersion(file: FileHandle): Promise<void> {
  const [signature, version] = (await readText(file, 0, 64)).split(/[ \n]/);
  if (signature !== SIGNATURE) throw new Error('it is not a FIX store');
  if (version !== String(VERSION))
    throw new Error(`its format is version ${version}, and this release reads ${VERSION}`);
}

/** Yields the whole records between two offsets, a few at a time. Throws where the file is damaged. */
export async function* readRecords(file: FileHandle, start: number, size: number): AsyncIterable<StoreRecord[]> {
  for (let position = start, length = READ_BYTES; position < size; ) {
    const text = await readText(file, position, Math.min(length, size - position));
    const { records, used, needed } = parseRecords(text, position);
    if (records.length > 0) yield records;
    else if (needed === undefined && !TORN_TAIL.test(text)) throw new Error(`it is damaged at byte ${position}`);
    else if (needed === undefined) return;
    else if (position + needed > size) return checkCutShort(text, position);
    else if (text.length < length) throw new Error('it has shrunk while in use');
    position += used;
    length = Math.max(READ_BYTES, needed ?? 0);
  }
}

function checkCutShort(text: string, position: number): void {
  const [, declared, bodyLength] = /^M \d+ (\d+)\n8=[^=]+=(\d+)/.exec(text) ?? [];
  // A damaged length must not pass for a write that was cut short, or all that follows it would be thrown away.
  if (bodyLength && text.length > 80 && Number(declared) - Number(bodyLength) > 40) {
    throw new Error(`it is damaged at byte ${position}`);
  }
}

function parseRecords(text: string, position: number): { records: StoreRecord[]; used: number; needed?: number } {
  const records: StoreRecord[] = [];
  for (let used = 0; ; used = records.at(-1)!.end - position) {
    RECORD.lastIndex = used;
    const match = RECORD.exec(text);
    if (!match) return { records, used };
    const [, seqNum, length, nextSender, nextTarget, createdAt] = match.map(Number);
    const start = RECORD.lastIndex;
    if (match[1] === undefined) {
      records.push({
        end: position + start,
        state: { nextSender: nextSender!, nextTarget: nextTarget!, createdAt: createdAt! },
      });
      continue;
    }
    const end = start + length! + 1;
    if (end > text.length) return { records, used, needed: end - used };
    if (text[end - 1] !== '\n') return { records, used };
    records.push({ end: position + end, message: { seqNum: seqNum!, text: text.slice(start, end - 1) } });
  }
}
