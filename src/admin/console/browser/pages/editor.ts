import type { FileRow, FileText } from '../../api.ts';
import { get, manage, queryText } from '../client.ts';
import { type Child, h, refill } from '../dom.ts';
import { drafts } from '../drafts.ts';
import { baseName } from '../format.ts';
import { link, live, type Visit } from '../page.ts';
import { FileEditor } from '../parts/file-editor.ts';
import { badge, card, empty, heading, matches, searchBox } from '../parts/widgets.ts';

function fileLinks(files: readonly FileRow[], open: string | undefined): Child {
  const folderOf = (path = ''): string => path.slice(0, Math.max(path.lastIndexOf('/'), 0));
  const sorted = files.toSorted((a, b) => folderOf(a.path).localeCompare(folderOf(b.path)));
  return sorted.map(({ path, errors, warnings }, index) => [
    folderOf(path) !== folderOf(sorted[index - 1]?.path) && h('h3', '', folderOf(path)),
    h(
      'a',
      { href: link('editor', { file: path }), 'aria-current': path === open && 'page', title: path },
      h('span', '', baseName(path)),
      errors > 0 ? badge(errors, 'bad') : warnings > 0 && badge(warnings, 'warn'),
    ),
  ]);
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
  const source = `/management/artifacts/source${queryText({ file: path })}`;
  const saved = drafts.get(path)?.version === '' ? undefined : await manage<FileText>('GET', source);
  const editor = new FileEditor(path, saved, visit, refresh);
  if (query.has('line')) visit.onShown(() => editor.goTo(Number(query.get('line')), Number(query.get('column') ?? 1)));
  return [editor.heading, h('div', 'split narrow', h('div', 'card files', search, list), editor.body)];
}
