import type { Problems } from '../diagnostics/problems.ts';
import { positionOf } from '../xml/reader.ts';
import type { XmlElement } from '../xml/tree.ts';
import type { Table } from './entries.ts';
import { fullName } from './spec.ts';
import { addEntry, addRow, childrenNamed, readRoot, settingText } from './xml-files.ts';

const SIDES = new Map([
  ['transportReceiver', 'receiver'],
  ['transportSender', 'sender'],
]);

/** Adds an axis2.xml to the settings, under the names that `KeyOptions.aliases` describes. */
export function addAxis2(table: Table, file: string, problems: Problems): void {
  for (const element of readRoot(file, 'axisconfig', problems)?.elements() ?? []) {
    const side = SIDES.get(element.localName);
    if (side) addTransport(table, side, element, problems);
    else if (element.localName === 'parameter') addParameter(table, 'axis2.parameter', element);
    else if (/^message(Builder|Formatter)s$/.test(element.localName)) addFormats(table, element);
    else if (/^cluster(ing)?$/.test(element.localName) && element.attribute('enable') === 'true') {
      const hint = 'Name a Redis or PostgreSQL server as [cluster] url in conf/deployment.toml.';
      problems.warn('unsupported', positionOf(element), 'this node does not join an Axis2 cluster', hint);
    }
  }
}

function addTransport(table: Table, side: string, transport: XmlElement, problems: Problems): void {
  const name = transport.attribute('name');
  if (!name) {
    problems.error('missing', positionOf(transport), `<${transport.name}> needs a name, such as "http"`);
    return;
  }
  table.entries.set(`axis2.${side}.${name}`, { value: true, at: positionOf(transport) });
  for (const parameter of childrenNamed(transport, 'parameter')) {
    const nested = childrenNamed(parameter, 'parameter');
    if (nested.length === 0) {
      addParameter(table, `axis2.${side}.${name}`, parameter);
      continue;
    }
    const row = addRow(table, `axis2.factories.${side}.${name}`, parameter);
    row.entries.set('name', { value: parameter.attribute('name') ?? '', at: row.at });
    for (const inner of nested) addParameter(row, 'parameter', inner);
  }
}

function addFormats(table: Table, list: XmlElement): void {
  for (const format of list.elements()) {
    const row = addRow(table, `axis2.${list.localName}`, format);
    for (const name of ['contentType', 'class'])
      row.entries.set(name, { value: format.attribute(name) ?? '', at: row.at });
  }
}

function addParameter(table: Table, prefix: string, parameter: XmlElement): void {
  const name = fullName(prefix, parameter.attribute('name') ?? '');
  // <parameter name="keystore"><KeyStore> says the same thing twice.
  const wrapper = parameter.elements().find((child) => /^(Key|Trust)Store$/.test(child.localName));
  addValue(table, name, wrapper ?? parameter);
}

/** Attributes and children become dotted names. Each `<profile>` becomes a table of an array of tables. */
function addValue(table: Table, name: string, element: XmlElement): void {
  const attributes = element.attributes.filter(({ localName }) => !/^(name|locked|secretAlias)$/.test(localName));
  for (const attribute of attributes) {
    table.entries.set(fullName(name, attribute.localName), { value: attribute.value, at: positionOf(attribute) });
  }
  for (const child of element.elements()) {
    if (child.localName === 'profile') addValue(addRow(table, name, child), '', child);
    else addValue(table, fullName(name, child.localName), child);
  }
  addEntry(table, name, settingText(element), element);
}
