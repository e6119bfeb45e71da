import type { FlowMessage } from '../../engine/flow-message.ts';
import { intercepted } from '../../engine/interceptors.ts';
import { answer } from '../../engine/response.ts';
import type { Scope } from '../../engine/scope.ts';
import type { Service } from '../../engine/service.ts';
import { attr, describedShape, type Fields, placeOf } from '../../engine/spec/index.ts';
import { doNothing, type Step } from '../../engine/step.ts';
import { compileJavaRegex } from '../../java/regex.ts';
import { compileFlows, flowsShape } from '../service-flows.ts';
import { compileTemplateMatcher, type TemplateMatcher, withoutTrailingSlashes } from './uri-template.ts';

const METHODS = ['GET', 'POST', 'PUT', 'DELETE', 'OPTIONS', 'HEAD', 'PATCH'];
const NO_VARIABLES = new Map<string, string>();

export const resourceShape = {
  methods: attr.name('The HTTP methods that it takes, separated by spaces; by default, all.'),
  uriTemplate: attr.name('Its path, whose `{variables}` become the properties `uri.var.*`.').named('uri-template'),
  urlMapping: attr.name('Its path: exact, `/prefix/*` or `*.extension`.').named('url-mapping'),
  protocol: attr.name('`http`, `https` or both.'),
  contentType: attr.name('The exact Content-Type of the requests that it takes.').named('content-type'),
  userAgent: attr.regex('Must match the whole User-Agent.').named('user-agent'),
  bindsTo: attr.name("Narrows the API's `binds-to` for this resource.").named('binds-to'),
  ...describedShape,
  ...flowsShape,
};

type ResourceFields = Fields<typeof resourceShape>;

export interface ApiResource {
  /** Empty means all. */
  readonly methods: readonly string[];
  /** The template or mapping, as written. */
  readonly mapping: string | undefined;
  /** Resources are tried in the order of their ranks. */
  readonly rank: number;
  readonly bindsTo: readonly string[] | undefined;
  readonly match: TemplateMatcher;
  /** Whether the protocol, content type and user agent fit. */
  fits(message: FlowMessage): boolean;
  readonly service: Service;
  readonly run: Step;
}

export function splitList(text: string | undefined): string[] | undefined {
  return text?.split(/[\s,]+/).filter(Boolean);
}

export function compileResource(
  fields: ResourceFields,
  apiName: string,
  responseHandlers: Step | undefined,
  scope: Scope,
): ApiResource {
  const methods = splitList(fields.methods?.toUpperCase()) ?? [];
  for (const method of methods.filter((method) => !METHODS.includes(method))) {
    scope.error(
      'invalid-value',
      `"${method}" is not one of ${METHODS.join(', ')}`,
      undefined,
      placeOf(fields, 'methods'),
    );
  }
  const { inSequence, outSequence: out, handlers } = compileFlows(fields, scope);
  const outSequence: Step | undefined = responseHandlers
    ? (message) => intercepted(responseHandlers, message, out ?? answer)
    : out;
  const { rank, match } = compileMapping(fields, scope);
  return {
    methods,
    mapping: fields.urlMapping ?? fields.uriTemplate,
    // One that only answers OPTIONS goes ahead of its peers.
    rank: rank - (methods.length === 1 && methods[0] === 'OPTIONS' ? 0.5 : 0),
    bindsTo: splitList(fields.bindsTo),
    match,
    fits: compileFilters(fields, scope),
    service: { kind: 'api', name: apiName, label: `api:${apiName}`, outSequence, handlers },
    run: inSequence ?? doNothing,
  };
}

const Rank = { exact: 0, prefix: 1e6, extension: 2e6, template: 3e6, unmapped: 4e6 } as const;

function compileMapping(fields: ResourceFields, scope: Scope): Pick<ApiResource, 'rank' | 'match'> {
  const { urlMapping, uriTemplate } = fields;
  const when =
    (test: (path: string) => boolean): TemplateMatcher =>
    (path) =>
      test(path) ? NO_VARIABLES : undefined;
  if (urlMapping === undefined && uriTemplate !== undefined) {
    const match = scope.attempt(
      () => compileTemplateMatcher(uriTemplate),
      'invalid-value',
      placeOf(fields, 'uriTemplate'),
    );
    return { rank: Rank.template, match: match ?? when(() => false) };
  }
  if (urlMapping === undefined) return { rank: Rank.unmapped, match: () => NO_VARIABLES };
  if (uriTemplate !== undefined)
    scope.warn('no-effect', '"uri-template" has no effect beside "url-mapping"', 'Remove one.');
  if (urlMapping.startsWith('*.'))
    return { rank: Rank.extension, match: when((path) => path.endsWith(urlMapping.slice(1))) };
  const written = urlMapping.startsWith('/') ? urlMapping : `/${urlMapping}`;
  if (written.endsWith('/*')) {
    const prefix = written.slice(0, -1);
    return { rank: Rank.prefix - prefix.length, match: when((path) => `${path}/`.startsWith(prefix)) };
  }
  const exact = withoutTrailingSlashes(written.split('?')[0]!);
  return { rank: Rank.exact, match: when((path) => withoutTrailingSlashes(path) === exact) };
}

function compileFilters(fields: ResourceFields, scope: Scope): (message: FlowMessage) => boolean {
  const { contentType } = fields;
  const protocols = splitList(fields.protocol?.toLowerCase());
  if (protocols?.some((protocol) => protocol !== 'http' && protocol !== 'https')) {
    scope.error('invalid-value', '"protocol" must be http, https or both', undefined, placeOf(fields, 'protocol'));
  }
  const agent = fields.userAgent === undefined ? undefined : compileJavaRegex(fields.userAgent);
  return ({ properties, headers, payload }) =>
    (!protocols || protocols.includes(String(properties.get('TRANSPORT_IN_NAME')))) &&
    (contentType === undefined || payload.isEmpty || headers.get('Content-Type') === contentType) &&
    (!agent || agent.matches(headers.get('User-Agent') ?? ''));
}
