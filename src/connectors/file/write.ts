import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { FileRef } from '../../files/file-ref.ts';
import { type Content, chunksOf } from '../../files/file-system.ts';
import { leavesUnchanged, serialize } from '../../message/output.ts';
import { canonicalCharset, decodeText, encodeText } from '../../platform/charset.ts';
import type { Arguments } from '../arguments.ts';
import { zipOf } from './archives.ts';
import { below, illegalPath } from './connection.ts';
import { type Operation, readSteadiness } from './operation.ts';

const MODES = { Overwrite: 'replace', Append: 'append', 'Create New': 'create' } as const;
const LOCK_PATIENCE_MS = 30_000;

export const write: Operation = (args) => {
  const path = args.required('filePath');
  const mode = MODES[args.choice('writeMode', ['Overwrite', 'Append', 'Create New']) ?? 'Overwrite'];
  const charset = args.parse('encoding', canonicalCharset);
  const isZipped = args.flag('compress') && mode !== 'append';
  const ending = args.flag('appendNewLine') ? withoutMark('\n', charset) : Buffer.alloc(0);
  const position = mode === 'append' ? args.integer('appendPosition') : undefined;
  const permissions = args.permissions('updateFilePermission');
  const locking = args.flag('enableLock') ? { patienceMs: LOCK_PATIENCE_MS } : undefined;
  const checkSteady = readSteadiness(args);
  return async ({ root, files: { writer }, message }) => {
    const named = below(root, path);
    if (named === root || (await named.stat())?.kind === 'folder') throw illegalPath(`${named.url} is a folder`);
    const file = isZipped ? named.parent.child(`${named.name.split('.')[0]}.zip`) : named;
    await checkSteady([file]);
    const body = await contentOf(message, args);
    let writtenBytes = 0;
    async function* counted(): AsyncGenerator<Buffer> {
      for await (const chunk of chunksOf(body)) {
        writtenBytes += chunk.length;
        yield chunk;
      }
      writtenBytes += ending.length;
      if (ending.length > 0) yield ending;
    }
    const open = (): Readable => Readable.from(counted(), { objectMode: false });
    if (position) {
      const inserted = (): Readable => Readable.from(withInserted(file, open, position, charset, message));
      await writer.write(file, inserted, { locking, temporary: true });
    } else {
      const content = isZipped ? await zipOf([{ name: named.name, modified: message.clock.now(), open }]) : open;
      // The payload may be streaming from this very file.
      await writer.write(file, content, { mode, locking, temporary: mode === 'replace' && !Buffer.isBuffer(body) });
    }
    if (permissions !== undefined) await file.setPermissions(permissions);
    return { writtenBytes };
  };
};

/** The given text, or else the payload written as the arguments ask, which leaves the message as it was. */
export async function contentOf(message: FlowMessage, args: Arguments): Promise<Content> {
  const encoding = args.text('encoding');
  const text = args.values.get('contentOrExpression');
  if (text) return encodeText(text, encoding);
  const type = args.text('mimeType');
  const shaped = (): FlowMessage => {
    const copy = message.clone(message.payload);
    if (type && type !== 'Automatic') copy.setMessageType(type);
    if (encoding && copy.outputKind !== 'binary') copy.axis2.set('CHARACTER_SET_ENCODING', encoding);
    copy.headers.delete('Content-Encoding');
    return copy;
  };
  const keepsPayload = message.payload.isOneShot && !args.flag('enableStreaming');
  if (keepsPayload || (message.payload.isPending && !leavesUnchanged(shaped()))) await message.collect();
  if (message.payload.isPending) return () => serialize(shaped()).body as Readable;
  return (serialize(shaped()).body as Buffer | undefined) ?? Buffer.alloc(0);
}

function withoutMark(text: string, charset: string | undefined): Buffer {
  return encodeText(text + text, charset).subarray(encodeText(text, charset).length);
}

async function* withInserted(
  file: FileRef,
  open: () => Readable,
  line: number,
  charset: string | undefined,
  { readOptions }: FlowMessage,
): AsyncGenerator<Buffer> {
  const old = (await file.stat()) ? decodeText(await file.read(readOptions.maxBytes), charset) : '';
  const lines = old.split(/(?<=\n)/);
  const text = decodeText(await buffer(open()), charset);
  const isInside = line <= lines.length && old !== '';
  lines.splice(line - 1, 0, isInside && !text.endsWith('\n') ? `${text}\n` : text);
  yield encodeText(lines.join(''), charset);
}
