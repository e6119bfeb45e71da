import { Fault } from '../../message/fault.ts';
import type { XmlElement } from '../../xml/tree.ts';
import type { Dictionary } from './codec/dictionary.ts';
import { type Field, type Fields, type FixMessage, field, fieldValue, sortFields } from './codec/message.ts';
import { SOH, Tag } from './codec/tags.ts';
import type { SessionSettings } from './session/settings.ts';
import { RAW_DATA_SCHEME } from './to-xml.ts';

function refuse(why: string): never {
  throw new Fault(`The payload is not a FIX message: ${why}`, { public: true });
}

/** Upstream wants the attributes of a namespaced message in that namespace too. */
export function attributeOf(element: XmlElement, name: string): string | undefined {
  return element.attribute(name) ?? element.attribute(name, element.namespace);
}

function tagOf(element: XmlElement): number {
  const id = attributeOf(element, 'id')?.trim() ?? '';
  return /^[1-9]\d{0,8}$/.test(id) ? Number(id) : refuse(`the id of a <${element.localName}> must be a tag number`);
}

/** Reads the levels of a `<message>` for one session. */
class LevelReader {
  readonly #settings: SessionSettings;

  constructor(settings: SessionSettings) {
    this.#settings = settings;
  }

  /** In document order, with each group at the place of its count and each length before its data. */
  read(level: XmlElement | undefined): Field[] {
    const fields: Field[] = [];
    const groups = new Map<number, Fields[]>();
    for (const element of level?.elements() ?? []) {
      const { localName } = element;
      if (localName !== 'field' && localName !== 'groups') refuse(`<${level!.localName}> cannot hold <${localName}>`);
      const tag = tagOf(element);
      if (localName === 'field') {
        fields.push(field(tag, this.#value(element, tag)));
        continue;
      }
      const entries = groups.get(tag) ?? [];
      for (const entry of element.elements()) entries.push(this.#entry(entry, tag));
      groups.set(tag, entries);
    }
    return this.#withLengths(groups.size > 0 ? withGroups(fields, groups) : fields);
  }

  #entry(element: XmlElement, tag: number): Fields {
    if (element.localName !== 'group') refuse(`<groups> cannot hold <${element.localName}>`);
    const fields = this.read(element);
    return fields.length > 0 ? fields : refuse(`an entry of group ${tag} is empty`);
  }

  #value(element: XmlElement, tag: number): string {
    const child = element.firstElement();
    const value = child ? rawData(child, tag) : this.#encode(element.text, tag);
    if (value.includes(SOH) && !(child && this.#settings.dialect.dataTags.has(tag))) {
      refuse(`the value of tag ${tag} holds the field separator`);
    }
    return value;
  }

  #encode(text: string, tag: number): string {
    if (this.#settings.encoding === 'utf8') return Buffer.from(text).toString('latin1');
    if (!/[\u0100-\uffff]/.test(text)) return text;
    return refuse(`the value of tag ${tag} is not ISO-8859-1 text; if the peer reads UTF-8, set Encoding=UTF-8`);
  }

  /** A wrong length would make the peer read the data as fields, or the fields after it as data. */
  #withLengths(fields: Field[]): Field[] {
    const { dataTags } = this.#settings.dialect;
    const lengthTags = new Set(fields.flatMap(({ tag }) => dataTags.get(tag) ?? []));
    if (lengthTags.size === 0) return fields;
    return fields.flatMap((each) => {
      const lengthTag = dataTags.get(each.tag);
      if (lengthTag !== undefined) return [field(lengthTag, each.value.length), each];
      return lengthTags.has(each.tag) ? [] : each;
    });
  }
}

/** Puts each group at the first field that counts it, or else at the end. */
function withGroups(fields: Fields, groups: ReadonlyMap<number, Fields[]>): Field[] {
  const unplaced = new Map([...groups].map(([tag, entries]) => [tag, field(tag, entries.length, entries)]));
  const placed = fields.flatMap((each) => {
    const group = unplaced.get(each.tag);
    unplaced.delete(each.tag);
    return group ?? (groups.has(each.tag) ? [] : each);
  });
  return placed.concat([...unplaced.values()]);
}

function rawData(element: XmlElement, tag: number): string {
  if (element.localName !== 'rawdata') refuse(`the field ${tag} cannot hold <${element.localName}>`);
  const href = attributeOf(element, 'href') ?? '';
  const encoded = href.slice(RAW_DATA_SCHEME.length);
  if (!href.startsWith(RAW_DATA_SCHEME) || !/^[\w+/-]*={0,2}$/.test(encoded)) {
    refuse(`the <rawdata> of tag ${tag} must have href="${RAW_DATA_SCHEME}" followed by its bytes in base64`);
  }
  return Buffer.from(encoded, 'base64').toString('latin1');
}

/** Whether a body holds groups as plain fields, which sorting would take apart. */
function hasFlatGroups(body: Fields, type: string, dictionary: Dictionary): boolean {
  const members = dictionary.body(type)?.members;
  const isBareCount = ({ tag, value, entries }: Field): boolean => !entries && value !== '0' && !!members?.get(tag);
  return body.some(isBareCount) || new Set(body.map(({ tag }) => tag)).size < body.length;
}

/** Reads a `<message>` element for the session that will send it. Throws a Fault. */
export function fromXml(element: XmlElement | undefined, settings: SessionSettings, keepsOrder: boolean): FixMessage {
  if (element?.localName !== 'message')
    refuse(element ? `its root is <${element.localName}>, not <message>` : 'it is empty');
  const { dialect } = settings;
  const reader = new LevelReader(settings);
  const parts: Record<string, Field[]> = { header: [], body: [], trailer: [] };
  for (const level of element.elements()) {
    if (!Object.hasOwn(parts, level.localName)) refuse(`<message> cannot hold <${level.localName}>`);
    for (const each of reader.read(level)) {
      // Left where it was put, a header tag would reach the peer twice.
      const standard = dialect.header.members.has(each.tag)
        ? 'header'
        : dialect.trailer.members.has(each.tag)
          ? 'trailer'
          : undefined;
      parts[standard ?? level.localName]!.push(each);
    }
  }
  const { header, body, trailer } = parts as Record<'header' | 'body' | 'trailer', Field[]>;
  const type = fieldValue(header, Tag.MsgType) || refuse('it has no tag 35 (MsgType)');
  const dictionary = dialect.dictionaryFor(type, fieldValue(header, Tag.ApplVerID));
  const isSorted = !keepsOrder && dictionary !== undefined && !hasFlatGroups(body, type, dictionary);
  return {
    type,
    header,
    body: isSorted ? sortFields(body, dialect.dataTags) : body,
    trailer: sortFields(trailer, dialect.dataTags),
  };
}
