import type { XmlElement } from '../../xml/tree.ts';
import type { Catalog } from '../catalog.ts';
import type { ElementReader } from './element-reader.ts';

export const SYNAPSE_NAMESPACE = 'http://ws.apache.org/ns/synapse';

/** What the reference pages and the editor schema say of a field. */
export interface FieldInfo {
  readonly place: 'attribute' | 'child' | 'content';
  /** Such as `text`, `boolean`, `expression`, `element`, `mediators`, `endpoint` or `xml`. */
  readonly type: string;
  readonly summary: string;
  /** In XML, the first being the one written; the field's key when absent. */
  readonly names?: readonly string[];
  readonly choices?: readonly string[];
  readonly shape?: Shape;
  readonly required?: boolean;
  readonly repeated?: boolean;
  readonly fallback?: unknown;
}

export interface FieldCodec<T> {
  /** `names` are the field's spellings in XML. */
  read(reader: ElementReader, names: readonly string[]): T;
  write(value: NonNullable<T>, element: XmlElement, name: string, catalog: Catalog): void;
}

/** One attribute, kind of child or content of an element: how it is read, written and described. */
export class Field<T> {
  readonly info: FieldInfo;
  readonly codec: FieldCodec<T>;

  constructor(info: FieldInfo, codec: FieldCodec<T>) {
    this.info = info;
    this.codec = codec;
  }

  required(): Field<NonNullable<T>> {
    return new Field({ ...this.info, required: true }, this.codec as FieldCodec<NonNullable<T>>);
  }

  default(fallback: NonNullable<T>): Field<NonNullable<T>> {
    return new Field({ ...this.info, fallback }, this.codec as FieldCodec<NonNullable<T>>);
  }

  /** Its name in XML, when that is not its key, and any other accepted spellings. */
  named(...names: string[]): Field<T> {
    return new Field({ ...this.info, names }, this.codec);
  }
}

/** All the fields of an element. Factory, serializer, checks, schema and reference page all come from it. */
export type Shape = Readonly<Record<string, Field<unknown>>>;

/** The plain data that a shape is read into. */
export type Fields<S extends Shape> = { readonly [K in keyof S]: S[K] extends Field<infer T> ? T : never };
