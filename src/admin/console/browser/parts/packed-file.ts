import type { PackedFile } from '../../api.ts';
import { h } from '../dom.ts';
import { baseName } from '../format.ts';
import { CodeEditor } from './code-editor.ts';
import type { FileView } from './file-editor.ts';
import { problemPane, problemRows } from './problems.ts';
import { badge, heading } from './widgets.ts';

/** A `.car` or a file inside one, which can be read here but not changed. */
export function packedView(path: string, { content, problems }: PackedFile): FileView {
  const editor = content === undefined ? undefined : new CodeEditor(content);
  const advice = h('span', 'quiet', 'To change it, upload a new version of the application.');
  return {
    heading: heading([baseName(path), badge('read only')], path, advice),
    body: h('div', 'card workbench', editor?.element, problemPane(problemRows(problems, path, editor))),
    goTo: (line, column) => editor?.goTo(line, column),
  };
}
