import { posix } from 'node:path';
import type { FileRef } from '../../files/file-ref.ts';
import type { FileInfo } from '../../files/file-system.ts';
import { NO_LOCK } from '../../files/locks.ts';
import { formatDate } from '../../java/date-pattern.ts';
import { tooLarge } from '../../message/content.ts';
import { kindOf, MediaType, mediaTypeOf, parameterOf, withParameter } from '../../message/content-type.ts';
import { canonicalCharset, decodeText, encodeText } from '../../platform/charset.ts';
import { type Arguments, InvalidArgument } from '../arguments.ts';
import { type Result, readPlacement } from '../placement.ts';
import { below } from './connection.ts';
import { existing, type Filter, filesAmong, type Operation, readFilter, readSteadiness, walk } from './operation.ts';

export interface ReadResult extends Result {
  readonly metadata: Readonly<Record<string, string | number | boolean>>;
  readonly contentType: string;
  /** Null when it is to be streamed from FILE_PATH, or only the metadata is wanted. */
  readonly content: Buffer | null;
  readonly isStreamed: boolean;
}

const MODES = [
  'Complete File',
  'Starting From Line',
  'Up To Line',
  'Between Lines',
  'Specific Line',
  'Metadata Only',
] as const;
const TYPES = new Map<string, string>([
  ['.xml', MediaType.xml],
  ['.json', MediaType.json],
  ['.txt', MediaType.text],
  ['.csv', 'text/csv'],
  ['.html', 'text/html'],
  ['.pdf', 'application/pdf'],
  ['.zip', 'application/zip'],
]);

export const read: Operation = (args) => {
  const path = args.required('path');
  const filter = readFilter(args, 'filePattern');
  const mode = args.choice('readMode', MODES) ?? 'Complete File';
  const lines = readLineRange(args, mode);
  const encoding = args.parse('encoding', (text) => canonicalCharset(text) && text);
  const [locks, streams] = [args.flag('enableLock'), args.flag('enableStreaming')];
  const checkSteady = readSteadiness(args);
  return async ({ root, files, message }): Promise<ReadResult> => {
    const file = await fileToRead(below(root, path), filter);
    await checkSteady([file]);
    const contentType = typeOf(file, args.text('contentType'), encoding, lines !== undefined);

    // A flow that is being captured needs the bytes.
    const isStreamed = streams && mode === 'Complete File' && readPlacement(args).inBody && !message.flow.witness;
    const lock = locks ? await files.writer.lock(file, { patienceMs: 0 }) : NO_LOCK;
    try {
      const info = await existing(file, 'file');
      const result = { metadata: metadataOf(file, info, root), contentType, isStreamed, content: null };
      if (isStreamed || mode === 'Metadata Only') return result;
      const { maxBytes } = message.readOptions;
      if (info.size > maxBytes) throw tooLarge(maxBytes);
      const bytes = await file.read(maxBytes, info.size);
      return { ...result, content: lines ? cut(bytes, lines, parameterOf(contentType, 'charset')) : bytes };
    } finally {
      if (isStreamed) message.flow.onEnd(() => void lock.release());
      else await lock.release();
    }
  };
};

function readLineRange(args: Arguments, mode: (typeof MODES)[number]): [first: number, last: number] | undefined {
  const line = (name: string): number => args.integer(name, 1) ?? Number(args.required(name));
  if (mode === 'Starting From Line') return [line('startLineNum'), Infinity];
  if (mode === 'Up To Line') return [1, line('endLineNum')];
  if (mode === 'Specific Line') return [line('lineNum'), line('lineNum')];
  if (mode !== 'Between Lines') return undefined;
  const [first, last] = [line('startLineNum'), line('endLineNum')];
  if (args.text('endLineNum') && last < first) throw new InvalidArgument('endLineNum', 'it is before the start');
  return [first, last];
}

async function fileToRead(target: FileRef, filter: Filter | undefined): Promise<FileRef> {
  if ((await existing(target)).kind === 'file') return target;
  const first = filesAmong(await walk(target, 0), filter).find(({ relative }) => !relative.endsWith('.lock'));
  if (!first) throw new Error(`${target.url} holds no matching file`);
  return first.file;
}

function typeOf({ name }: FileRef, written: string | undefined, encoding: string | undefined, isText: boolean): string {
  const type = written ?? TYPES.get(posix.extname(name).toLowerCase()) ?? (isText ? MediaType.text : MediaType.binary);
  const needsCharset = encoding && !parameterOf(type, 'charset') && kindOf(mediaTypeOf(type)) !== 'binary';
  return needsCharset ? withParameter(type, 'charset', encoding) : type;
}

function cut(bytes: Buffer, [first, last]: [number, number], charset: string | undefined): Buffer {
  const lines = decodeText(bytes, charset)
    .replace(/(\r\n?|\n)$/, '')
    .split(/\r\n?|\n/);
  return encodeText(lines.slice(first - 1, last).join('\n'), charset);
}

function metadataOf(file: FileRef, info: FileInfo, root: FileRef): ReadResult['metadata'] {
  return {
    FILE_LAST_MODIFIED_TIME: formatDate(info.modified, 'MM/dd/yyyy HH:mm:ss'),
    FILE_IS_DIR: false,
    FILE_PATH: root.path === '/' ? file.path : file.path.slice(root.path.length),
    FILE_URL: file.url,
    FILE_NAME: file.name,
    FILE_NAME_WITHOUT_EXTENSION: posix.parse(file.name).name,
    FILE_SIZE: info.size,
  };
}
