import { parseChoice, parseInteger } from '../../engine/spec/attributes.ts';
import { javaDouble } from '../../java/numbers.ts';
import { JsonDocument } from '../../json/document.ts';
import { parseJson } from '../../json/reader.ts';
import { JsonNumber, type JsonObject, type JsonValue } from '../../json/value.ts';
import { jsonText } from '../../json/writer.ts';
import { nameOfKey } from '../../message/conversion/names.ts';
import { readCsv, writeCsv } from '../../message/formats/csv.ts';
import type { Message } from '../../message/message.ts';
import { XmlElement } from '../../xml/tree.ts';
import { columnOf, columnsIn } from './columns.ts';
import { type CsvOperation, type CsvValues, isOn } from './parameters.ts';

type Row = readonly string[];

interface Table {
  /** Empty when there is none. */
  readonly header: Row;
  readonly records: readonly Row[];
}

const SEPARATOR_NAMES = new Map(Object.entries({ tab: '\t', '\\t': '\t', space: ' ' }));

function separatorOf(written: string | undefined): string | undefined {
  const text = written?.trim();
  if (text === undefined || text.length === 1) return text;
  const named = SEPARATOR_NAMES.get(text.toLowerCase());
  if (named === undefined) throw new Error(`the separator "${text}" is not one character, tab or space`);
  return named;
}

function readTable(values: CsvValues, message: Message): Table {
  const rows = readCsv(message, separatorOf(values.valueSeparator));
  const hasHeader = parseChoice(values.headerPresent?.trim() ?? 'Absent', ['Present', 'Absent']) === 'Present';
  const header = hasHeader ? rows.shift() : [];
  if (!header) throw new Error('the payload has no header row');
  const records = rows.slice(parseInteger(values.dataRowsToSkip?.trim() ?? '0', 0));
  if (values.orderByColumn) {
    const column = columnOf(values.orderByColumn, header);
    const sign =
      parseChoice(values.columnOrdering?.trim() ?? 'Ascending', ['Ascending', 'Descending']) === 'Ascending' ? 1 : -1;
    records.sort(({ [column]: a = '' }, { [column]: b = '' }) => (a < b ? -sign : a > b ? sign : 0));
  }
  const isSkipped = columnsIn(values.columnsToSkip ?? '', header);
  const kept = (row: Row): Row => row.filter((_, position) => !isSkipped(position));
  return { header: kept(header), records: records.map(kept) };
}

/** As upstream, the header is a record too unless `skipHeader` is set. */
function rowsOf({ header, records }: Table, values: CsvValues): readonly Row[] {
  return header.length === 0 || isOn(values.skipHeader) ? records : [header, ...records];
}

function written(header: Row, records: readonly Row[], values: CsvValues): string {
  const head = values.customHeader?.split(',') ?? header;
  const rows = head.length > 0 ? [head, ...records] : records;
  return writeCsv(rows, separatorOf(values.customValueSeparator), !isOn(values.suppressEscaping));
}

function typesOf(text: string, header: Row): Map<number, string> {
  const entries = [parseJson(text, { lenient: true })].flat().filter((entry) => entry instanceof Map);
  return new Map(
    entries.map((entry) => {
      const [column, isName, type] = ['Column Name Or Index', 'Is Column Name', 'Data Type'].map((key) =>
        String(entry.get(key)),
      );
      return [columnOf(isName!.toLowerCase() === 'yes' ? `"${column}"` : column!, header), type!.trim().toLowerCase()];
    }),
  );
}

/** JavaScript would also read `0x1F` and `0b1`. */
const DECIMAL = /^[\s\d.eE+-]+$/;

/** A value that does not fit its type stays a string. */
function typed(cell: string, type: string | undefined): JsonValue {
  if (type === 'boolean') return isOn(cell);
  const digits = type === 'integer' ? /^([+-]?\d{1,19})(?:\.0+)?$/.exec(cell.trim())?.[1] : undefined;
  if (digits) return new JsonNumber(String(BigInt(digits)));
  return type === 'number' && DECIMAL.test(cell) && Number.isFinite(Number(cell))
    ? new JsonNumber(javaDouble(Number(cell)))
    : cell;
}

/** A repeated key gets a number that no other key has, so that no value replaces another. */
function distinct(keys: Row): Row {
  const taken = new Set(keys);
  const counts = new Map<string, number>();
  return keys.map((key) => {
    let count = counts.get(key) ?? 0;
    while (count > 0 && taken.has(`${key}_${count}`)) count++;
    counts.set(key, count + 1);
    const name = count === 0 ? key : `${key}_${count}`;
    taken.add(name);
    return name;
  });
}

function csvToJson(values: CsvValues, message: Message): JsonDocument {
  const table = readTable(values, message);
  const keys = distinct(values.jsonKeys?.split(',') ?? table.header);
  const types = typesOf(values.dataTypes ?? '[]', table.header);
  const blank = parseChoice(values.csvEmptyValues?.trim() ?? 'Null', ['Null', 'Empty']) === 'Null' ? null : '';
  const objects = rowsOf(table, values).map(
    (row): JsonObject =>
      new Map(row.map((cell, i) => [keys[i] ?? `key-${i + 1}`, cell.trim() ? typed(cell, types.get(i)) : blank])),
  );
  return JsonDocument.fromValue(values.rootJsonKey ? new Map([[values.rootJsonKey, objects]]) : objects);
}

function csvToXml(values: CsvValues, message: Message): XmlElement {
  const table = readTable(values, message);
  const names = (values.tagNames?.split(',') ?? table.header).map((name) => nameOfKey(name.trim()));
  const element = (name: string, prefix?: string, uri?: string): XmlElement =>
    new XmlElement(prefix ? `${prefix.trim()}:${name.trim()}` : name.trim(), uri?.trim());
  const root = element(values.rootElementTag ?? 'root', values.rootElementNamespace, values.rootElementNamespaceURI);
  for (const row of rowsOf(table, values)) {
    const group = element(
      values.groupElementTag ?? 'group',
      values.groupElementNamespace,
      values.groupElementNamespaceURI,
    );
    for (const [i, cell] of row.entries()) group.appendChild(new XmlElement(names[i] ?? `key-${i + 1}`).setText(cell));
    root.appendChild(group);
  }
  return root;
}

/** Values go under their own key's column, whatever the order of keys in each object. */
function jsonToCsv(values: CsvValues, message: Message): string {
  const items = message.json?.value;
  if (!Array.isArray(items) || !items.every((item) => item instanceof Map))
    throw new Error('the payload is not an array of objects');
  const keys = [...new Set(items.flatMap((item) => [...item.keys()]))];
  return written(
    keys,
    items.map((item) => keys.map((key) => jsonText(item.get(key) ?? ''))),
    values,
  );
}

function xmlToCsv(values: CsvValues, message: Message): string {
  const records = (message.content?.elements() ?? []).map((record) => record.elements());
  const header = records[0]?.map((cell) => cell.localName) ?? [];
  return written(
    header,
    records.map((cells) => cells.map((cell) => cell.text)),
    values,
  );
}

function csvToCsv(values: CsvValues, message: Message): string {
  const { header, records } = readTable(values, message);
  return written(isOn(values.skipHeader) ? [] : header, records, values);
}

export const conversions: Readonly<
  Record<CsvOperation, (values: CsvValues, message: Message) => JsonDocument | XmlElement | string>
> = {
  csvToCsv,
  csvToJson,
  csvToXml,
  jsonToCsv,
  xmlToCsv,
};
