import { posix } from 'node:path';
import type { Result } from '../placement.ts';
import { below } from './connection.ts';
import { existing, type Found, filesAmong, type Operation, readDepth, readFilter, walk } from './operation.ts';

type Directory = { name: string; file?: (string | Result)[]; directory?: Directory[] };

export const listFiles: Operation = (args) => {
  const path = args.required('directoryPath');
  const filter = readFilter(args, 'matchingPattern');
  const depth = readDepth(args, args.flag('recursive'));
  const isFlat = args.choice('responseFormat', ['Hierarchical', 'Flat']) === 'Flat';
  const sortBy = args.choice('sortingAttribute', ['Name', 'Size', 'LastModifiedTime']) ?? 'Name';
  const isDescending = args.choice('sortingOrder', ['Ascending', 'Descending']) === 'Descending';
  const hasAttributes = args.flag('appendFileAttributes');
  const measure = ({ info }: Found): number => ({ Name: 0, Size: info.size, LastModifiedTime: info.modified })[sortBy];
  const describe = ({ file, info }: Found, more: Result = {}): Result => ({
    name: file.name,
    ...more,
    ...(hasAttributes && { size: info.size, lastModifiedTime: info.modified }),
  });
  return async ({ root }): Promise<Result> => {
    const folder = below(root, path);
    await existing(folder, 'folder');
    const found = await walk(folder, depth);
    // They come by name, and the sort is stable.
    const files = filesAmong(found, filter).sort((a, b) => measure(a) - measure(b));
    if (isDescending) files.reverse();
    if (isFlat) return { files: files.map((each) => describe(each, { path: each.file.path })) };
    const directories = new Map<string, Directory>([['.', { name: folder.name }]]);
    for (const { file, info, relative } of found) {
      if (info.kind !== 'folder' || relative.split('/').length > depth) continue;
      const parent = directories.get(posix.dirname(relative))!;
      directories.set(relative, { name: file.name });
      parent.directory ??= [];
      parent.directory.push(directories.get(relative)!);
    }
    for (const each of files) {
      const parent = directories.get(posix.dirname(each.relative))!;
      parent.file ??= [];
      parent.file.push(hasAttributes ? describe(each) : each.file.name);
    }
    return { directory: directories.get('.')! };
  };
};
