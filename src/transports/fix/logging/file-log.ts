import { appendFile, mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { formatTimestamp } from '../codec/timestamp.ts';
import { type SessionId, sessionFileName } from '../session/identity.ts';
import type { Entry, LogSink } from './buffered-log.ts';

// biome-ignore lint/suspicious/noControlCharactersInRegex: all but the field separator could forge a line or drive a terminal
const CONTROL = /[\x00\x02-\x1f\x7f]/g;

function line(text: string): string {
  return `${text.replace(CONTROL, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`)}\n`;
}

/** Opens its files for each batch, so they can be rotated by renaming. */
export async function openFileLog(id: SessionId, folder: string, stampsMessages: boolean): Promise<LogSink> {
  await mkdir(folder, { recursive: true });
  const append = async (name: string, entries: readonly Entry[], isStamped: boolean): Promise<void> => {
    if (entries.length === 0) return;
    const lines = entries.map(({ time, text }) => line(isStamped ? `${formatTimestamp(time, 3)}: ${text}` : text));
    const path = join(folder, `${sessionFileName(id)}.${name}.log`);
    await appendFile(path, lines.join(''), { encoding: 'latin1', mode: 0o640 });
  };
  return {
    async append(entries) {
      await append(
        'messages',
        entries.filter(({ kind }) => kind !== 'event'),
        stampsMessages,
      );
      await append(
        'event',
        entries.filter(({ kind }) => kind === 'event'),
        true,
      );
    },
    close: async () => {},
  };
}
