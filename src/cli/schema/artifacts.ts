import type { Catalog } from '../../engine/catalog.ts';
import type { ElementSpec } from '../../engine/define.ts';
import { Field, type FieldInfo, type Shape, SYNAPSE_NAMESPACE } from '../../engine/spec/field.ts';
import { escapeAttribute, escapeText } from '../../xml/escape.ts';
import { inAnyCase } from './any-case.ts';

const ANY_CONTENT = '<xs:any processContents="skip"/>';
const FOREIGN_MEDIATOR = '<xs:any namespace="##other" processContents="skip"/>';
const PATTERNS: Readonly<Record<string, string>> = { integer: '[+\\-]?[0-9]+' };

interface Child {
  readonly name: string;
  readonly summary: string;
  readonly shape: Shape | undefined;
}

/** An XSD of every artifact and mediator in Synapse's namespace. It leaves order and number to `check`. */
export function artifactSchema(catalog: Catalog): string {
  return new SchemaWriter(catalog).write();
}

class SchemaWriter {
  readonly #catalog: Catalog;
  readonly #mediators: readonly Child[];
  readonly #typeNames = new Map<Shape, string>();

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
    this.#mediators = childrenOf(catalog.mediators);
  }

  write(): string {
    const artifacts = childrenOf(this.#catalog.artifacts);
    const description = { name: 'description', summary: 'Prose for people.', shape: undefined };
    const inDefinitions = merged([description, ...artifacts, ...this.#mediators]).map((child) => this.#element(child));
    const parts = [
      ...artifacts.map((artifact) => this.#element(artifact)),
      `<xs:element name="definitions"><xs:complexType>${anyOf([...inDefinitions, FOREIGN_MEDIATOR])}</xs:complexType></xs:element>`,
      `<xs:group name="mediator"><xs:choice>\n${this.#mediators.map((child) => this.#element(child)).join('\n')}\n</xs:choice></xs:group>`,
    ];
    // Writing a type names those that it uses, and the loop reaches them too.
    for (const [shape, name] of this.#typeNames) parts.push(this.#type(name, shape));
    return `<?xml version="1.0" encoding="UTF-8"?>
<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns="${SYNAPSE_NAMESPACE}" targetNamespace="${SYNAPSE_NAMESPACE}" elementFormDefault="qualified">
${parts.join('\n')}
</xs:schema>`;
  }

  #element({ name, summary, shape }: Child): string {
    if (shape && !this.#typeNames.has(shape)) this.#typeNames.set(shape, `${name}.${this.#typeNames.size}`);
    return `<xs:element name="${name}" type="${shape ? this.#typeNames.get(shape) : 'xs:string'}">${annotation(summary)}</xs:element>`;
  }

  #type(name: string, shape: Shape): string {
    const fields = Object.entries(shape).map(([key, { info }]) => ({ ...info, names: info.names ?? [key] }));
    const contents = fields.filter(({ place }) => place === 'content').map(({ type }) => type);
    const attributes = new Map(fields.filter(({ place }) => place === 'attribute').flatMap(attributesOf));
    const children = fields
      .filter(({ place }) => place === 'child')
      .flatMap(({ names, summary, type, shape: own }) =>
        names.map((child) => ({
          name: child,
          summary,
          shape: type === 'endpoint' ? this.#catalog.endpoint.shape : own,
        })),
      );
    const isOpen = contents.some((type) => type !== 'mediators' && type !== 'text');
    const choices = isOpen ? [ANY_CONTENT] : this.#choices(children, contents.includes('mediators'));
    return [
      `<xs:complexType name="${name}" mixed="${isOpen || contents.includes('text')}">${anyOf(choices)}`,
      ...attributes.values(),
      '<xs:anyAttribute namespace="##other" processContents="skip"/></xs:complexType>',
    ].join('\n');
  }

  /** One name cannot have two types in one place, so a child that is named like a mediator hides it. */
  #choices(children: readonly Child[], takesMediators: boolean): string[] {
    const own = merged(children).map((child) => this.#element(child));
    if (!takesMediators) return own;
    const others = this.#mediators.filter(({ name }) => !children.some((child) => child.name === name));
    const mediators =
      others.length < this.#mediators.length
        ? others.map((child) => this.#element(child))
        : ['<xs:group ref="mediator"/>'];
    return [...own, ...mediators, FOREIGN_MEDIATOR];
  }
}

function childrenOf(specs: ReadonlyMap<string, ElementSpec>): Child[] {
  return [...specs]
    .filter(([, { namespace }]) => namespace === SYNAPSE_NAMESPACE)
    .map(([name, { summary, shape }]) => ({ name, summary, shape }));
}

/** Elements of one name, such as the artifact and the mediator `sequence`, become one that has the fields of both. */
function merged(children: readonly Child[]): Child[] {
  const byName = new Map<string, Child>();
  for (const child of children) {
    const other = byName.get(child.name);
    const fields = other && Object.entries({ ...child.shape, ...other.shape });
    const shape =
      fields &&
      Object.fromEntries(
        fields.map(([key, field]) => [key, new Field({ ...field.info, required: false }, field.codec)]),
      );
    byName.set(child.name, other ? { ...other, shape } : child);
  }
  return [...byName.values()];
}

function attributesOf(info: FieldInfo & { names: readonly string[] }): [name: string, declaration: string][] {
  const use = info.required && info.names.length === 1 ? ' use="required"' : '';
  return info.names.map((name) => [
    name,
    `<xs:attribute name="${name}"${use}>${annotation(info.summary)}${valueType(info)}</xs:attribute>`,
  ]);
}

/** The words are listed for completion. Any case, and a blank, are accepted too. */
function valueType({ type, choices }: FieldInfo): string {
  const words = type === 'boolean' ? ['true', 'false'] : choices;
  const pattern = words ? inAnyCase(words) : PATTERNS[type];
  if (pattern === undefined) return '';
  const restriction = (facets: string): string =>
    `<xs:simpleType><xs:restriction base="xs:token">${facets}</xs:restriction></xs:simpleType>`;
  const lenient = restriction(`<xs:pattern value="(${escapeAttribute(pattern)})?"/>`);
  if (!words) return lenient;
  const listed = restriction(words.map((word) => `<xs:enumeration value="${escapeAttribute(word)}"/>`).join(''));
  return `<xs:simpleType><xs:union>${listed}${lenient}</xs:union></xs:simpleType>`;
}

function anyOf(choices: readonly string[]): string {
  return choices.length === 0
    ? ''
    : `<xs:choice minOccurs="0" maxOccurs="unbounded">\n${choices.join('\n')}\n</xs:choice>`;
}

function annotation(summary: string): string {
  return `<xs:annotation><xs:documentation>${escapeText(summary)}</xs:documentation></xs:annotation>`;
}
