import { basename } from 'node:path';
import type { Problems } from '../diagnostics/problems.ts';
import { positionOf } from '../xml/reader.ts';
import type { XmlElement } from '../xml/tree.ts';
import { newTable, type Table } from './entries.ts';
import { parseRoot, readOptionalFile } from './user-file.ts';

// What the readers of upstream's XML settings files share.

/** Undefined when there is no such file, or when it has been reported as broken or as having another root. */
export function readRoot(file: string, name: string, problems: Problems): XmlElement | undefined {
  const bytes = readOptionalFile(file, problems);
  const root = bytes && parseRoot(file, bytes, problems);
  if (!root || root.localName === name) return root;
  problems.error('unknown-element', positionOf(root), `the root of ${basename(file)} is <${name}>, not <${root.name}>`);
  return undefined;
}

export function childrenNamed(parent: XmlElement | undefined, ...names: string[]): XmlElement[] {
  return parent?.elements().filter(({ localName }) => names.includes(localName)) ?? [];
}

export function secretAliasOf(element: XmlElement): string | undefined {
  return element.attributes.find(({ localName }) => localName === 'secretAlias')?.value;
}

/** The element's text, or the placeholder for the secret that it names instead. */
export function settingText(element: XmlElement): string {
  const alias = secretAliasOf(element);
  return alias !== undefined ? `$secret{${alias}}` : element.firstElement() ? '' : element.text.trim();
}

/** An empty value is an absent one. */
export function addEntry(table: Table, name: string, value: string | undefined, element: XmlElement): void {
  if (value) table.entries.set(name, { value, at: positionOf(element) });
}

/** Adds a table to the array of tables `name`. */
export function addRow(table: Table, name: string, element: XmlElement): Table {
  const row = newTable(positionOf(element));
  const rows = table.entries.get(name)?.rows ?? [];
  if (rows.push(row) === 1) table.entries.set(name, { value: [], at: row.at, rows });
  return row;
}
