import type { Problems } from '../diagnostics/problems.ts';
import { didYouMean } from '../diagnostics/suggest.ts';
import { positionOf } from '../xml/reader.ts';
import type { XmlElement } from '../xml/tree.ts';
import type {
  ArtifactDefinition,
  ArtifactSpec,
  Definition,
  ElementSpec,
  EndpointSpec,
  MediatorDefinition,
  MediatorSpec,
} from './define.ts';
import type { UserClass } from './extensions/classes.ts';
import { Reading } from './spec/element-reader.ts';
import { SYNAPSE_NAMESPACE } from './spec/field.ts';
import { placed } from './spec/places.ts';
import type { TransportSpec } from './transport.ts';

/** Stands in for an element that could not be read, so that the mediators inside it are still checked. */
export const BROKEN = '#broken';

export interface BrokenFields {
  readonly steps: readonly MediatorDefinition[];
}

export interface CatalogParts {
  readonly mediators: readonly MediatorSpec[];
  readonly artifacts: readonly ArtifactSpec[];
  readonly endpoint: EndpointSpec;
  readonly transports: readonly TransportSpec[];
  /** Upstream's elements that Myelin lacks, each with the way out. */
  readonly lacking: Readonly<Record<string, string>>;
}

function keyOf(namespace: string, localName: string): string {
  return namespace === SYNAPSE_NAMESPACE ? localName : `{${namespace}}${localName}`;
}

/** Every element and transport that this server knows, built in or from an extension. */
export class Catalog {
  readonly mediators = new Map<string, MediatorSpec>();
  readonly artifacts = new Map<string, ArtifactSpec>();
  /** By the names that modules in `lib/` declare. See `instantiate`. */
  readonly classes = new Map<string, UserClass>();
  endpoint: EndpointSpec;
  readonly transports: readonly TransportSpec[];
  readonly #lacking: ReadonlyMap<string, string>;

  constructor(parts: CatalogParts) {
    for (const spec of parts.mediators) this.addMediator(spec);
    for (const spec of parts.artifacts) this.artifacts.set(keyOf(spec.namespace, spec.element), spec);
    this.endpoint = parts.endpoint;
    this.transports = parts.transports;
    this.#lacking = new Map(Object.entries(parts.lacking));
  }

  addMediator(spec: MediatorSpec): void {
    this.mediators.set(keyOf(spec.namespace, spec.element), spec);
  }

  /** Whether it is an artifact's root. One, `<datasource>`, is outside Synapse's namespace. */
  isArtifact({ namespace, localName }: XmlElement): boolean {
    return this.artifacts.has(keyOf(namespace, localName));
  }

  readMediator(element: XmlElement, problems: Problems): MediatorDefinition {
    return this.#read(this.mediators, 'a mediator', element, problems);
  }

  readArtifact(element: XmlElement, problems: Problems): ArtifactDefinition {
    return this.#read(this.artifacts, 'an artifact', element, problems);
  }

  writeMediator({ element, fields }: MediatorDefinition): XmlElement {
    return this.mediators.get(element)!.serializer(fields, this);
  }

  writeArtifact({ element, fields }: ArtifactDefinition): XmlElement {
    return this.artifacts.get(element)!.serializer(fields, this);
  }

  #read(specs: ReadonlyMap<string, ElementSpec>, noun: string, element: XmlElement, problems: Problems): Definition {
    const key = keyOf(element.namespace, element.localName);
    const spec = specs.get(key);
    const reading = new Reading(this, problems);
    const fields = spec?.factory(element, reading);
    if (fields && !reading.isBroken) return placed({ element: key, fields }, element);
    if (!spec) this.#reportUnknown(specs, noun, element, problems);
    return placed({ element: BROKEN, fields: { steps: reading.nestedSteps } satisfies BrokenFields }, element);
  }

  #reportUnknown(specs: ReadonlyMap<string, ElementSpec>, noun: string, element: XmlElement, problems: Problems): void {
    const { localName, name } = element;
    const at = positionOf(element);
    const wayOut = this.#lacking.get(localName);
    if (wayOut !== undefined) {
      problems.error('unsupported', at, `<${name}> is not supported`, wayOut);
    } else if (localName.includes('.') && element.namespace === SYNAPSE_NAMESPACE) {
      const connector = localName.slice(0, localName.indexOf('.'));
      const hint =
        didYouMean(localName, specs.keys()) ??
        'Call its service with an HTTP endpoint, or add the operation as an extension in lib/.';
      problems.error('connector', at, `the operation <${name}> of the connector "${connector}" is not available`, hint);
    } else {
      const hint = specs.has(localName)
        ? `It must be in the namespace ${SYNAPSE_NAMESPACE}.`
        : (didYouMean(localName, specs.keys()) ??
          'docs/elements.md lists the elements; an extension in lib/ can add more.');
      problems.error('unknown-element', at, `<${name}> is not ${noun}`, hint);
    }
  }
}
