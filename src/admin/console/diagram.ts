import type { Definition } from '../../engine/define.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Shape } from '../../engine/spec/field.ts';
import { placeOf } from '../../engine/spec/index.ts';
import { maskText, maskValue } from '../masking.ts';
import type { ArtifactName, Diagram, DiagramNode, Lane, Place } from './api.ts';

type Values = Readonly<Record<string, unknown>>;

/** The attributes that say most about an element, in the order in which they are shown. */
const TELLING =
  `methods method name key target source xpath condition regex uri uri-template url-mapping value expression
  action messageStore class language media-type type errorMessage level category`.split(/\s+/);
const LONGEST_DETAIL = 200;
/** The attributes that hand the message to another artifact, with that artifact's root element. */
const LINKS = new Map([
  ...['inSequence', 'outSequence', 'faultSequence', 'sequence', 'receive', 'onError', 'onAccept', 'onReject'].map(
    (name) => [name, 'sequence'] as const,
  ),
  ['endpoint', 'endpoint'],
  ['targetEndpoint', 'endpoint'],
]);
const LANE_NAMES: Readonly<Record<string, string>> = { inSequence: 'In', outSequence: 'Out', faultSequence: 'Fault' };

export function shownPlace({ settings }: Runtime, { file, line, column }: Place): Place {
  return { file: settings.relativePath(file), line, column };
}

function textOf(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  const text = (value as Values | undefined)?.text;
  return typeof text === 'string' ? text : undefined;
}

function attributesOf(shape: Shape, values: Values): Map<string, string> {
  const written = Object.entries(shape).flatMap(([key, { info }]) => {
    const text = info.place === 'attribute' && values[key] !== info.fallback && textOf(values[key]);
    return text ? [[info.names?.[0] ?? key, text] as const] : [];
  });
  return new Map(written);
}

/** Such as `total = $.price`. */
function detailOf(shape: Shape, fields: object): string {
  const attributes = attributesOf(shape, fields as Values);
  const name = attributes.get('name');
  const value = attributes.get('value') ?? attributes.get('expression');
  const words = TELLING.flatMap((attribute) => attributes.get(attribute) ?? []).slice(0, 2);
  const own = name !== undefined && value !== undefined ? `${name} = ${maskValue(name, value)}` : words.join(' ');
  return maskText(attributes.get('description') || own).slice(0, LONGEST_DETAIL);
}

/** Draws any artifact from the shapes of its elements, so an extension's mediators need nothing of their own. */
export class Drawing {
  readonly #runtime: Runtime;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  of({ element, fields }: Definition): Diagram {
    const { shape } = this.#runtime.catalog.artifacts.get(element)!;
    if (element === 'endpoint')
      return { sections: [{ title: '', lanes: [{ label: '', nodes: [this.#endpoint(fields)] }] }] };
    if (element === 'task') return this.#task(fields);
    const { resources } = fields as { resources?: readonly object[] };
    const inner = shape.resources?.info.shape;
    const sections =
      resources && inner
        ? resources.map((one) => ({ title: detailOf(inner, one) || 'Every request', lanes: this.#lanes(inner, one) }))
        : [{ title: '', lanes: this.#lanes(shape, fields) }];
    return { sections: sections.map(inOrder).filter(({ lanes }) => lanes.length > 0) };
  }

  /** A task names what it hands its message to in its properties. */
  #task(fields: object): Diagram {
    const { properties } = fields as { properties: readonly { name: string; value?: string }[] };
    const written = (wanted: string): string | undefined => properties.find(({ name }) => name === wanted)?.value;
    const kind = written('injectTo')?.toLowerCase() ?? '';
    const name = written(`${kind}Name`);
    if (name === undefined) return { sections: [] };
    const nodes = [this.#node(kind, name, placeOf(fields), [], { kind, name })];
    return { sections: [{ title: '', lanes: [{ label: 'In', nodes }] }] };
  }

  /** The lists of steps inside an element, however deep its plain children hold them. */
  #lanes(shape: Shape, fields: object): Lane[] {
    return Object.entries(shape).flatMap(([key, { info }]): Lane[] => {
      const value = (fields as Values)[key];
      const items = [value ?? []].flat() as object[];
      const name = info.names?.[0] ?? key;
      if (items.length === 0) return [];
      if (info.type === 'mediators')
        return [{ label: '', nodes: items.map((one) => this.#mediator(one as Definition)) }];
      if (info.type === 'endpoint') return items.map((one) => ({ label: '', nodes: [this.#endpoint(one)] }));
      if (info.shape) return items.flatMap((one) => this.#child(name, info.shape!, one));
      const kind = info.place === 'attribute' && LINKS.get(name);
      const target = textOf(value);
      if (!kind || target === undefined) return [];
      const node = this.#node(kind, target, placeOf(fields as Values, key), [], { kind, name: target });
      return [{ label: name === kind ? '' : (LANE_NAMES[name] ?? name), nodes: [node] }];
    });
  }

  #child(name: string, shape: Shape, fields: object): Lane[] {
    const lanes = this.#lanes(shape, fields);
    // A group's endpoints are alternatives, while a target's sequence and endpoint follow each other.
    if (Object.values(shape).some(({ info }) => info.type === 'endpoint' && info.repeated)) return lanes;
    const own = lanes.filter(({ label }) => label === '' || label === 'sequence');
    const label = LANE_NAMES[name] ?? (name === 'sequence' ? name : `${name} ${detailOf(shape, fields)}`.trim());
    const joined = own.length ? [{ label, nodes: own.flatMap(({ nodes }) => nodes) }] : [];
    return [...joined, ...lanes.filter((lane) => !own.includes(lane))];
  }

  #mediator(definition: Definition): DiagramNode {
    const { element, fields } = definition;
    const { shape } = this.#runtime.catalog.mediators.get(element)!;
    const attributes = attributesOf(shape, fields as Values);
    const [kind, name] =
      element === 'sequence' ? [element, attributes.get('key')] : ['template', attributes.get('target')];
    const link = name === undefined ? undefined : { kind, name };
    const lanes = this.#lanes(shape, fields);
    const node = this.#node(element.replace(/^\{.*\}/, ''), detailOf(shape, fields), placeOf(definition), lanes, link);
    // A send to one plain endpoint is one box.
    const [only, more] = lanes.flatMap(({ nodes }) => nodes);
    const isSimple = ['send', 'call'].includes(element) && only?.element === 'endpoint' && !more && !only.lanes.length;
    return isSimple ? { ...node, detail: only.detail, link: only.link, lanes: [] } : node;
  }

  #endpoint(fields: object): DiagramNode {
    const { shape } = this.#runtime.catalog.endpoint;
    const name = attributesOf(shape, fields as Values).get('key');
    const link = name === undefined ? undefined : { kind: 'endpoint', name };
    return this.#node('endpoint', endpointDetail(shape, fields), placeOf(fields), this.#lanes(shape, fields), link);
  }

  #node(element: string, detail: string, at: Place, lanes: Lane[], link: ArtifactName | undefined): DiagramNode {
    const isDeployed = this.#runtime.configuration.artifacts.some(
      ({ definition, name }) => definition.element === link?.kind && name === link.name,
    );
    return { element, detail, at: shownPlace(this.#runtime, at), lanes, link: isDeployed ? link : undefined };
  }
}

/** Its address, or else its kind, key or template. */
export function endpointDetail(shape: Shape, fields: object): string {
  for (const [key, { info }] of Object.entries(shape)) {
    const kind = (fields as Values)[key];
    if (kind && info.shape && !info.repeated && key !== 'session') return detailOf(info.shape, kind) || key;
  }
  return detailOf(shape, fields);
}

/** In, out and fault, however they were written. A proxy's target endpoint ends the way in. */
function inOrder({ title, lanes }: Diagram['sections'][number]): Diagram['sections'][number] {
  const nodesOf = (...labels: string[]): DiagramNode[] =>
    labels.flatMap((label) => lanes.filter((lane) => lane.label === label)).flatMap(({ nodes }) => nodes);
  const known = {
    In: nodesOf('In', '', 'target', 'sequence'),
    Out: nodesOf('Out'),
    Fault: nodesOf('Fault', 'onError'),
  };
  const placed = new Set(Object.values(known).flat());
  const others = lanes.filter(({ nodes }) => nodes.some((node) => !placed.has(node)));
  const all = [...Object.entries(known).map(([label, nodes]) => ({ label, nodes })), ...others];
  return { title, lanes: all.filter(({ nodes }) => nodes.length > 0) };
}
