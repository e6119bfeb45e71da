import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { errorText } from '../diagnostics/error-text.ts';
import { Problems, startOf } from '../diagnostics/problems.ts';
import { positionOf } from '../xml/reader.ts';
import type { XmlElement } from '../xml/tree.ts';
import type { Table } from './entries.ts';
import { addEntry, addRow, childrenNamed, readRoot, secretAliasOf, settingText } from './xml-files.ts';

/** The databases of upstream's own registry, users and coordination. */
const CARBON_NAME = /^WSO2_?\w*_DB$/;

const COLUMNS = new Map([
  ['url', 'url'],
  ['username', 'username'],
  ['password', 'password'],
  ['driverClassName', 'driver'],
]);

/**
 * Adds what the folder's `*-datasources.xml` files declare to `[[datasource]]`. A name that is there already stays as it is.
 * What is wrong with them is only warned of, and left out: they often hold databases that no artifact uses.
 */
export function addDatasources(table: Table, folder: string, problems: Problems): void {
  const found = new Problems();
  for (const file of filesIn(folder, found)) {
    const root = readRoot(file, 'datasources-configuration', found);
    for (const element of childrenNamed(descendant(root, 'datasources'), 'datasource')) {
      const id = descendant(element, 'name')?.text.trim() ?? '';
      const isKnown = table.entries.get('datasource')?.rows?.some(({ entries }) => entries.get('id')?.value === id);
      if (!isKnown && !CARBON_NAME.test(id)) addDatasource(table, id, element, found);
    }
  }
  for (const problem of found.all) problems.add({ ...problem, severity: 'warning' });
}

function filesIn(folder: string, problems: Problems): string[] {
  try {
    const names = existsSync(folder) ? readdirSync(folder).sort() : [];
    return names.filter((name) => /^[^.#].*-datasources\.xml$/.test(name)).map((name) => join(folder, name));
  } catch (error) {
    problems.error('unreadable', startOf(folder), errorText(error));
    return [];
  }
}

function addDatasource(table: Table, id: string, element: XmlElement, problems: Problems): void {
  const options = descendant(element, 'definition', 'configuration')?.elements() ?? [];
  const cause = whyUnusable(table, id, element, options);
  if (cause) {
    const hint = 'Declare it as a [[datasource]] in deployment.toml.';
    problems.warn('unsupported', positionOf(element), `the datasource "${id}" is left out: ${cause}`, hint);
    return;
  }
  const row = addRow(table, 'datasource', element);
  addEntry(row, 'id', id, element);
  addEntry(row, 'jndi_name', descendant(element, 'jndiConfig', 'name')?.text.trim(), element);
  for (const option of options) {
    addEntry(row, COLUMNS.get(option.localName) ?? `pool_options.${option.localName}`, settingText(option), option);
    for (const property of childrenNamed(option, 'property'))
      addEntry(row, `dataSourceProps.${property.attribute('name')}`, settingText(property), property);
  }
}

function whyUnusable(
  table: Table,
  id: string,
  element: XmlElement,
  options: readonly XmlElement[],
): string | undefined {
  const type = descendant(element, 'definition')?.attribute('type') ?? 'RDBMS';
  if (!id) return 'it has no <name>';
  if (type !== 'RDBMS') return `its type is ${type}`;
  if (options.some((option) => option.attribute('encrypted') === 'true'))
    return 'a Carbon server encrypted its password';
  const unknown = options.map(secretAliasOf).find((alias) => alias && !table.entries.has(`secrets.${alias}`));
  return unknown && `[secrets] has no "${unknown}"`;
}

function descendant(element: XmlElement | undefined, ...path: string[]): XmlElement | undefined {
  return path.reduce((parent, name) => childrenNamed(parent, name)[0], element);
}
