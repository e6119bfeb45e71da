import type { FileRow, FileText, PackedFile } from '../../api.ts';
import { get, manage, queryText, Refused } from '../client.ts';
import { type Child, h, refill } from '../dom.ts';
import { drafts } from '../drafts.ts';
import { baseName, isPacked } from '../format.ts';
import { link, live, type Visit } from '../page.ts';
import { FileEditor, type FileView } from '../parts/file-editor.ts';
import { packedView } from '../parts/packed-file.ts';
import { badge, card, empty, heading, matches, searchBox } from '../parts/widgets.ts';

function fileLinks(files: readonly FileRow[], current: string | undefined): Child {
  // In a `.car` each file has a folder of its own, which says nothing.
  const folderOf = (path = ''): string => path.replace(/(\.car)!\/.*|\/?[^/]*$/i, '$1');
  const sorted = files.toSorted((a, b) => folderOf(a.path).localeCompare(folderOf(b.path)));
  return sorted.map(({ path, errors, warnings }, index) => [
    folderOf(path) !== folderOf(sorted[index - 1]?.path) && h('h3', '', folderOf(path)),
    h(
      'a',
      { href: link('editor', { file: path }), 'aria-current': path === current && 'page', title: path },
      h('span', '', baseName(path)),
      errors > 0 ? badge(errors, 'bad') : warnings > 0 && badge(warnings, 'warn'),
    ),
  ]);
}

async function open(file: string, visit: Visit, onSaved: () => Promise<void>): Promise<FileView> {
  if (isPacked(file)) return packedView(file, await get<PackedFile>('packed', { file }));
  const draft = drafts.get(file);
  if (draft?.version === '') return new FileEditor(file, undefined, visit, onSaved);
  try {
    const saved = await manage<FileText>('GET', `/management/artifacts/source${queryText({ file })}`);
    return new FileEditor(file, saved, visit, onSaved);
  } catch (error) {
    if (!draft || !(error instanceof Refused && error.status === 404)) throw error;
    // Someone has deleted the file, and what was typed is now a new one.
    drafts.set(file, { ...draft, version: '' });
    return open(file, visit, onSaved);
  }
}

export async function editorPage(visit: Visit): Promise<Child> {
  const { query } = visit;
  let path = query.get('file') ?? undefined;
  let files: readonly FileRow[] = [];
  const list = h('nav', { 'aria-label': 'Files' });
  const search = searchBox('Find a file', () => draw(files));
  function draw(next: readonly FileRow[]): void {
    files = next;
    path ??= (files.find(({ errors }) => errors > 0) ?? files[0])?.path;
    const unsaved = [...drafts.keys()].filter((draft) => !files.some((file) => file.path === draft));
    const all = [...files, ...unsaved.map((draft) => ({ path: draft, errors: 0, warnings: 0 }))];
    const shown = all.filter((file) => matches(search, file.path));
    refill(list, fileLinks(shown, path));
  }
  const refresh = await live(visit, () => get<FileRow[]>('files'), draw);
  if (path === undefined) {
    const advice = h('a', { href: link('new') }, 'Start from a template');
    return [heading('Editor', ''), card(undefined, empty('There are no artifact files', advice))];
  }
  const editor = await open(path, visit, refresh);
  if (query.has('line')) visit.onShown(() => editor.goTo(Number(query.get('line')), Number(query.get('column') ?? 1)));
  return [editor.heading, h('div', 'split narrow', h('div', 'card files', search, list), editor.body)];
}
