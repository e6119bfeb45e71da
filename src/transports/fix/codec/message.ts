/** Values are byte strings: each character is one byte of the wire, whatever the text's encoding. */
export interface Field {
  readonly tag: number;
  readonly value: string;
  /** The entries of the repeating group that this field counts. */
  readonly entries: readonly Fields[] | undefined;
}

export type Fields = readonly Field[];

export interface FixMessage {
  readonly type: string;
  readonly header: Fields;
  readonly body: Fields;
  readonly trailer: Fields;
}

export function field(tag: number, value: string | number, entries?: readonly Fields[]): Field {
  return { tag, value: typeof value === 'string' ? value : String(value), entries };
}

export function fixMessage(type: string, body: Fields = [], header: Fields = []): FixMessage {
  return { type, header, body, trailer: [] };
}

export function fieldValue(fields: Fields, tag: number): string | undefined {
  for (const each of fields) if (each.tag === tag) return each.value;
  return undefined;
}

/** The value as a whole number that is not negative, if it is one. */
export function fieldNumber(fields: Fields, tag: number): number | undefined {
  const value = fieldValue(fields, tag);
  return value !== undefined && /^\d{1,15}$/.test(value) ? Number(value) : undefined;
}

export function withField(fields: Fields, tag: number, value: string): Fields {
  return [...fields.filter((each) => each.tag !== tag), field(tag, value)];
}

/** Ascending tag order, but for raw data, which stays right behind its length. Sorted fields come back as they are. */
export function sortFields(fields: Fields, dataTags: ReadonlyMap<number, number>): Fields {
  const rank = ({ tag }: Field): number => (dataTags.get(tag) ?? tag - 0.5) + 0.5;
  let previous = -Infinity;
  for (const each of fields) {
    const next = rank(each);
    if (next < previous) return fields.toSorted((a, b) => rank(a) - rank(b));
    previous = next;
  }
  return fields;
}
