import type { Endpoint } from '../engine/endpoint.ts';
import { ENDPOINT_TEMPLATES, ENDPOINTS, type EndpointTemplate } from '../engine/kinds.ts';
import type { Scope } from '../engine/scope.ts';
import { buildInlineXml } from '../engine/spec/index.ts';
import { andThen } from '../engine/step.ts';
import { ErrorCode, Fault } from '../message/fault.ts';
import type { MessageHost } from '../message/host.ts';
import { Resource } from '../message/resource.ts';
import type { XmlElement } from '../xml/tree.ts';
import { writeXml } from '../xml/writer.ts';
import { IndirectEndpoint } from './indirect.ts';

interface TemplateUse {
  readonly name: string | undefined;
  readonly template: string;
  readonly uri: string | undefined;
  readonly parameters: readonly { readonly name: string; readonly value: string }[];
}

let instanceCount = 0;

/** Fills in each version of the template once, so that every use has a state of its own. */
export function templateEndpoint(use: TemplateUse, scope: Scope): Endpoint {
  scope.refersTo(ENDPOINT_TEMPLATES, use.template);
  const given = [{ name: 'name', value: use.name }, { name: 'uri', value: use.uri }, ...use.parameters];
  const values = new Map(given.map(({ name, value }) => [name, value && (scope.resolve(value) ?? value)]));
  const location = `${use.template} (use ${++instanceCount})`;
  const instances = new WeakMap<EndpointTemplate, Resource>();

  return new IndirectEndpoint('template', use.name, ({ configuration }) =>
    andThen(configuration.resolve(ENDPOINT_TEMPLATES, use.template), (template) => {
      if (!template) {
        const text = `Couldn't find the endpoint template with the key : ${use.template}`;
        throw Fault.sending(ErrorCode.endpointMissing, text, { status: 500 });
      }
      if (!instances.has(template)) {
        const element = buildInlineXml(template.endpoint);
        fill(element, (text) => substitute(text, template, values, configuration));
        instances.set(template, new Resource(use.name ?? use.template, Buffer.from(writeXml(element)), { location }));
      }
      return configuration.runtime.dynamicArtifacts.get(ENDPOINTS, instances.get(template)!, configuration);
    }),
  );
}

function fill(element: XmlElement, replace: (text: string) => string): void {
  for (const { name, value, namespace } of [...element.attributes])
    element.setAttribute(name, replace(value), namespace);
  if (element.firstElement()) for (const child of element.elements()) fill(child, replace);
  else if (element.text) element.setText(replace(element.text));
}

/** As upstream, `$name` counts only when it is the whole attribute or text. */
function substitute(
  text: string,
  template: EndpointTemplate,
  values: ReadonlyMap<string, string | undefined>,
  host: MessageHost,
): string {
  const name = /^\s*\$(\S+)\s*$/.exec(text)?.[1];
  const declared = template.parameters.find((parameter) => parameter.name === name);
  const isParameter = name !== undefined && (declared !== undefined || values.has(name));
  const filled = isParameter ? (values.get(name) ?? declared?.defaultValue ?? '') : text;
  return filled.replace(
    /\{system\.prop\.([^}]+)\}/g,
    (whole: string, key: string) => host.systemProperty(key) ?? whole,
  );
}
