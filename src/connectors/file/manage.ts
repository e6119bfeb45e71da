import type { FileRef } from '../../files/file-ref.ts';
import { FileError } from '../../files/file-system.ts';
import type { Arguments } from '../arguments.ts';
import { below, illegalPath } from './connection.ts';
import { existing, type Found, filesAmong, type Operation, readFilter, readSteadiness, walk } from './operation.ts';

export const checkExist: Operation = (args) => {
  const path = args.required('path');
  return async ({ root }) => ({ fileExists: (await below(root, path).stat()) !== undefined });
};

export const createDirectory: Operation = (args) => {
  const path = args.required('directoryPath');
  const createsParents = args.flag('autoCreate', true);
  const permissions = args.permissions('permissions');
  return async ({ root }) => {
    const folder = below(root, path);
    if (!createsParents) await existing(folder.parent, 'folder');
    await folder.makeFolders();
    if (permissions !== undefined) await folder.setPermissions(permissions);
    return {};
  };
};

export const remove: Operation = (args) => {
  const path = args.required('path');
  const filter = readFilter(args, 'matchingPattern');
  return async ({ root }) => {
    const target = below(root, path);
    const info = await target.stat();
    if (!info) return { success: false };
    if (info.kind === 'file') return target.remove().then(() => ({}));
    if (!filter) {
      // An expression that came out empty must not cost everything.
      if (target === root) throw illegalPath('The working folder itself cannot be deleted');
      const entry = (await target.parent.list()).find(({ name }) => name === target.name);
      return { numOfDeletedFiles: await removeTree(target, entry?.kind === 'link') };
    }
    const matching = filesAmong(await walk(target, 0), filter);
    for (const { file } of matching) await file.remove();
    return { numOfDeletedFiles: matching.length };
  };
};

/** Counts folders too, as upstream does. A link goes without what it leads to. */
async function removeTree(target: FileRef, isLeaf: boolean): Promise<number> {
  if (isLeaf) return target.remove().then(() => 1);
  let count = 1;
  for (const { name, kind } of await target.list()) count += await removeTree(target.child(name), kind !== 'folder');
  await target.removeFolder();
  return count;
}

export const rename: Operation = (args) => {
  const [path, name] = [args.required('path'), args.required('renameTo')];
  const overwrites = args.flag('overwrite');
  const checkSteady = readSteadiness(args);
  return async ({ root }) => {
    const source = below(root, path);
    if (source === root) throw illegalPath('The working folder itself cannot be renamed');
    const target = source.parent.child(name);
    await existing(source);
    await checkSteady([source]);
    if (!overwrites) await refuseExisting(target);
    await source.moveTo(target);
    return {};
  };
};

export const copy: Operation = (args) => transfer(args, false);
export const move: Operation = (args) => transfer(args, true);

function transfer(args: Arguments, isMove: boolean): ReturnType<Operation> {
  const [sourcePath, targetPath] = [args.required('sourcePath'), args.required('targetPath')];
  const filter = readFilter(args, isMove ? 'filePattern' : 'sourceFilePattern');
  const [includesParent, overwrites] = [args.flag('includeParent'), args.flag('overwrite')];
  const createsTarget = !isMove || args.flag('createParentDirectories');
  const checkSteady = readSteadiness(args);
  return async ({ root }) => {
    const [source, folder] = [below(root, sourcePath), below(root, targetPath)];
    const info = await existing(source);
    const name = args.text('renameTo') ?? source.name;
    const isFile = info.kind === 'file';
    const target = !isFile && includesParent ? folder.child(name) : folder;
    if (!isFile && `${target.path}/`.startsWith(`${source.path}/`))
      throw illegalPath('The target is inside the source');
    if (!createsTarget) await existing(folder, 'folder');
    const found: Found[] = isFile ? [{ file: source, info, relative: name }] : await walk(source, Infinity);
    const files = filesAmong(found, filter);
    const folders = filter ? [] : found.filter((each) => each.info.kind === 'folder');
    await checkSteady(files.map(({ file }) => file));
    // All or nothing, as far as can be known beforehand.
    if (!overwrites) for (const { relative } of files) await refuseExisting(target.child(relative));
    for (const each of [target, ...folders.map(({ relative }) => target.child(relative))]) await each.makeFolders();
    for (const { file, relative } of files) {
      const destination = target.child(relative);
      await destination.parent.makeFolders();
      await (isMove ? file.moveTo(destination) : file.copyTo(destination));
    }
    if (isMove && !isFile && !filter) await removeIfEmpty([...folders.map(({ file }) => file).reverse(), source]);
    return {};
  };
}

/** A file that arrived during the move keeps its folder. */
async function removeIfEmpty(folders: readonly FileRef[]): Promise<void> {
  for (const folder of folders) if ((await folder.list()).length === 0) await folder.removeFolder();
}

async function refuseExisting(target: FileRef): Promise<void> {
  if (await target.stat()) throw new FileError('exists', `${target.url} exists already, and <overwrite> is not true`);
}
