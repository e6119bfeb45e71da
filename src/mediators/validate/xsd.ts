import {
  ParseOption,
  XmlBufferInputProvider,
  XmlDocument,
  XmlValidateError,
  XsdValidator,
  xmlRegisterInputProvider,
} from 'libxml2-wasm';
import { SYNAPSE_NAMESPACE } from '../../engine/spec/index.ts';
import type { Resource } from '../../message/resource.ts';
import { XmlElement } from '../../xml/tree.ts';
import { writeXmlBytes } from '../../xml/writer.ts';
import type { Imports } from '../imports.ts';

const XSD = 'http://www.w3.org/2001/XMLSchema';
const REFERENCES = ['import', 'include', 'redefine'];
// Our own reader has already applied the limits on size and depth.
const PARSING = { option: ParseOption.XML_PARSE_HUGE | ParseOption.XML_PARSE_NO_XXE | ParseOption.XML_PARSE_NONET };

// libxml2's providers are process-wide, so this one holds documents only while one schema compiles.
const provider = new XmlBufferInputProvider({});
xmlRegisterInputProvider(provider);

/** All the documents of one schema, under addresses that only the provider knows. */
class SchemaSet {
  readonly documents = new Map<string, XmlElement>();
  readonly #addresses = new Map<string, string>();
  readonly #imports: Imports;

  constructor(imports: Imports) {
    this.#imports = imports;
  }

  add(resource: Resource): string {
    const identity = this.#imports.pathOf(resource) ?? resource.key;
    const known = this.#addresses.get(identity);
    if (known) return known;
    const schema = resource.xml.clone();
    if (!schema.is(XSD, 'schema')) throw new Error(`"${resource.key}" holds <${schema.name}>, not an XML schema`);
    // The copy carries only the prefixes that it is seen to use, and lists such as memberTypes hide some.
    for (const [prefix, uri] of resource.xml.namespacesInScope()) {
      // The default namespace of the artifact around an inline schema is not meant for its `ref`s and `type`s.
      schema.declare(prefix, prefix === '' && uri === SYNAPSE_NAMESPACE ? '' : uri);
    }
    const address = this.#store(schema);
    this.#addresses.set(identity, address);
    for (const child of schema.elements()) {
      const href = child.namespace === XSD && REFERENCES.includes(child.localName) && child.attribute('schemaLocation');
      if (href) child.setAttribute('schemaLocation', this.add(this.#imports.open(href.trim(), resource)));
    }
    return address;
  }

  /** One schema that stands for several. libxml2 imports a namespace once, so each namespace includes its own. */
  combine(addresses: readonly string[]): XmlElement {
    const reference = (name: string, address: string): XmlElement =>
      new XmlElement(`xs:${name}`, XSD).setAttribute('schemaLocation', address);
    const whole = new XmlElement('xs:schema', XSD);
    const parts = new Map([['', whole]]);
    for (const address of new Set(addresses)) {
      const namespace = this.documents.get(address)!.attribute('targetNamespace') ?? '';
      if (!parts.has(namespace)) {
        parts.set(namespace, new XmlElement('xs:schema', XSD).setAttribute('targetNamespace', namespace));
        whole.append(reference('import', this.#store(parts.get(namespace)!)).setAttribute('namespace', namespace));
      }
      parts.get(namespace)!.append(reference('include', address));
    }
    return whole;
  }

  #store(schema: XmlElement): string {
    const address = `schema:/${this.documents.size}.xsd`;
    this.documents.set(address, schema);
    return address;
  }
}

export class XmlSchema {
  readonly #validator: XsdValidator;
  /** The validator points into it. Both are freed when they are collected. */
  readonly source: XmlDocument;

  constructor(resources: readonly Resource[], imports: Imports) {
    const set = new SchemaSet(imports);
    const whole = set.combine(resources.map((resource) => set.add(resource)));
    try {
      for (const [address, schema] of set.documents) provider.addBuffer(address, writeXmlBytes(schema));
      this.source = XmlDocument.fromBuffer(writeXmlBytes(whole), PARSING);
      this.#validator = XsdValidator.fromDoc(this.source);
    } finally {
      for (const address of set.documents.keys()) provider.removeBuffer(address);
    }
  }

  errorsIn(element: XmlElement): string[] {
    const document = XmlDocument.fromBuffer(writeXmlBytes(element), PARSING);
    try {
      this.#validator.validate(document);
      return [];
    } catch (error) {
      if (!(error instanceof XmlValidateError) || error.details.length === 0) throw error;
      return error.details.map(({ message }) => message.trim());
    } finally {
      document.dispose();
    }
  }
}
