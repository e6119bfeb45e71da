import type { Readable } from 'node:stream';
import { FileRef } from '../../files/file-ref.ts';
import { canonicalCharset, decodeText } from '../../platform/charset.ts';
import { below, illegalPath } from './connection.ts';
import {
  type Context,
  existing,
  type Found,
  filesAmong,
  type Operation,
  readDepth,
  readFilter,
  readSteadiness,
  walk,
} from './operation.ts';

interface ZipMember {
  readonly name: string;
  readonly modified: number;
  open(): Readable;
}

/** Streams a zip, opening one member at a time. */
export async function zipOf(members: readonly ZipMember[]): Promise<() => Readable> {
  const { default: yazl } = await import('yazl');
  return () => {
    const zip = new yazl.ZipFile();
    const output = zip.outputStream as Readable;
    zip.on('error', (error: Error) => output.destroy(error));
    let reading: Readable | undefined;
    output.on('close', () => reading?.destroy());
    for (const { name, modified, open } of members) {
      zip.addReadStreamLazy(name, { mtime: new Date(modified) }, (take) => {
        // The library pipes a member without listening for its errors.
        reading = open().on('error', (error) => output.destroy(error));
        take(null, reading);
      });
    }
    zip.end();
    return output;
  };
}

export const compress: Operation = (args) => {
  const [sourcePath, targetPath] = [args.required('sourceDirectoryPath'), args.required('targetFilePath')];
  const filter = readFilter(args);
  const depth = readDepth(args, args.flag('includeSubDirectories', true));
  const checkSteady = readSteadiness(args);
  return async ({ root, files: { writer } }) => {
    const [source, target] = [below(root, sourcePath), below(root, targetPath)];
    const info = await existing(source);
    if ((await target.stat())?.kind === 'folder') throw illegalPath(`${target.url} is a folder`);
    if (target.path === source.path) throw illegalPath('The zip would replace its own source');
    const found = info.kind === 'file' ? [{ file: source, info, relative: source.name }] : await walk(source, depth);
    const files = filesAmong(found, filter).filter(({ file }) => file.path !== target.path);
    await checkSteady(files.map(({ file }) => file));
    const members = files.map(({ file, info, relative }) => ({
      name: relative,
      modified: info.modified,
      open: () => file.open(),
    }));
    await writer.write(target, await zipOf(members), { temporary: true });
    return { NumberOfFilesAdded: files.length };
  };
};

export const unzip: Operation = (args) => {
  const [sourcePath, targetPath] = [args.required('sourceFilePath'), args.required('targetDirectory')];
  const charset = args.parse('fileNameEncoding', canonicalCharset);
  const checkSteady = readSteadiness(args);
  return async (context) => {
    const [source, target] = [below(context.root, sourcePath), below(context.root, targetPath)];
    await checkSteady([source]);
    await withMembers(source, context, charset, async (members) => {
      await target.makeFolders();
      for (const { file, info, relative } of members) {
        await (info.kind === 'folder' ? target.child(relative).makeFolders() : file.copyTo(target.child(relative)));
      }
    });
    return {};
  };
};

export const exploreZipFile: Operation = (args) => {
  const path = args.required('zipFilePath');
  const checkSteady = readSteadiness(args);
  return async (context) => {
    const source = below(context.root, path);
    await checkSteady([source]);
    const members = await withMembers(source, context, undefined, async (all) => filesAmong(all, undefined));
    return { zipFileContent: members.map(({ relative }) => relative) };
  };
};

/** The limits and every name are checked before `use` is called. */
async function withMembers<T>(
  archive: FileRef,
  { files }: Context,
  charset: string | undefined,
  use: (members: Found[]) => Promise<T>,
): Promise<T> {
  await existing(archive, 'file');
  const { ZipFileSystem } = await import('../../files/systems/zip.ts');
  const decodeName = charset ? (bytes: Buffer): string => decodeText(bytes, charset) : undefined;
  const system = new ZipFileSystem(archive, files.systems.settings.archiveLimits, decodeName);
  try {
    const origin = { ...archive.origin, scheme: 'zip', archive: { ...archive.origin, path: archive.path } } as const;
    return await use(await walk(new FileRef(system, origin, '/'), Infinity));
  } finally {
    await system.close();
  }
}
