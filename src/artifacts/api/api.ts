import { defineArtifact } from '../../engine/define.ts';
import { apiHandlersField, compileApiHandlers } from '../../engine/extensions/handlers.ts';
import { ArtifactKind, INBOUND_ENDPOINTS } from '../../engine/kinds.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, type Fields, placeOf } from '../../engine/spec/index.ts';
import type { Step } from '../../engine/step.ts';
import { type ApiResource, compileResource, resourceShape, splitList } from './resource.ts';
import { withoutTrailingSlashes } from './uri-template.ts';

export interface Api {
  /** With its version, as in `Shop:v2`. */
  readonly name: string;
  readonly version: string | undefined;
  readonly context: string;
  /** What a request's path starts with: the context and any URL version. Empty for the context `/`. */
  readonly prefix: string;
  readonly openApiKey: string | undefined;
  readonly hostname: string | undefined;
  readonly port: number | undefined;
  readonly transports: readonly string[] | undefined;
  /** Inbound endpoints by name; `default` is the server's own listener. */
  readonly bindsTo: readonly string[];
  /** Run before a resource is picked. */
  readonly requestHandlers: Step | undefined;
  /** In the order in which they are tried. */
  readonly resources: readonly ApiResource[];
}

export const APIS = new ArtifactKind<Api>('API');

const shape = {
  name: attr.name('Its name.').required(),
  context: attr.name('The start of its paths, beginning with `/`.').required(),
  version: attr.name('Its version.'),
  versionType: attr
    .choice(['url', 'context', 'none'], '`url` puts the version after the context; `context`, in place of `{version}`.')
    .named('version-type'),
  hostname: attr.name('It takes only requests with this Host.'),
  port: attr.integer('It takes only requests whose Host has this port.', -1),
  transports: attr.name('`http` or `https`; by default, both.'),
  bindsTo: attr.name("The HTTP inbound endpoints that serve it; `default` is the server's listener.").named('binds-to'),
  publishSwagger: attr.name('The key of the OpenAPI document that `?swagger.json` and `?swagger.yaml` serve.'),
  validateSchema: attr.boolean('Not supported when true.'),
  resources: child.list('resource', resourceShape, 'One path and its methods.').required(),
  handlers: apiHandlersField,
};

type ApiFields = Fields<typeof shape>;

function identityOf({ name, version, versionType }: ApiFields): string {
  return version === undefined || versionType === 'none' ? name : `${name}:v${version}`;
}

export const api = defineArtifact({
  element: 'api',
  summary: 'A REST API: resources under one context path.',
  shape,
  kind: () => APIS,
  name: identityOf,
  compile(fields, scope): Api {
    const name = identityOf(fields);
    const version = fields.versionType === 'none' ? undefined : fields.version;
    if (!fields.context.startsWith('/'))
      scope.error('invalid-value', 'the context must start with "/"', undefined, placeOf(fields, 'context'));
    if (fields.validateSchema) {
      scope.error(
        'unsupported',
        'requests are not validated against the OpenAPI document',
        'Use <validate>.',
        placeOf(fields, 'validateSchema'),
      );
    }
    if (fields.publishSwagger) scope.refersTo(undefined, fields.publishSwagger, placeOf(fields, 'publishSwagger'));
    const handlers = compileApiHandlers(fields.handlers, scope);
    const context = withoutTrailingSlashes(
      version === undefined ? fields.context : fields.context.replace('{version}', version),
    );
    const prefix = version !== undefined && fields.versionType === 'url' ? `${context}/${version}` : context;
    const resources = fields.resources.map(
      (resource) => scope.within(resource, (inner) => compileResource(resource, name, handlers.response, inner)).result,
    );
    checkOverlaps(fields, resources, scope);
    const transports = readTransports(fields, scope);
    const bindsTo = splitList(fields.bindsTo) ?? ['default'];
    const { hostname } = fields;
    const port = fields.port === -1 ? undefined : fields.port;
    for (const listener of bindsTo) {
      if (listener !== 'default') scope.refersTo(INBOUND_ENDPOINTS, listener, placeOf(fields, 'bindsTo'));
      scope.claims(`the path ${prefix || '/'}`, [prefix, listener, hostname, port, version, transports]);
    }
    return {
      name,
      version,
      context: context || '/',
      prefix,
      openApiKey: fields.publishSwagger,
      hostname,
      port,
      transports,
      bindsTo,
      requestHandlers: handlers.request,
      resources: resources.toSorted((a, b) => a.rank - b.rank),
    };
  },
});

/** Undefined is all of them. */
function readTransports(fields: ApiFields, scope: Scope): string[] | undefined {
  const written = splitList(fields.transports?.toLowerCase())?.filter((transport) => transport !== 'all') ?? [];
  const known: string[] = written.filter((transport) => transport === 'http' || transport === 'https');
  const other = written.find((transport) => !known.includes(transport));
  const [text, at] = [`an API is served over http and https, not "${other}"`, placeOf(fields, 'transports')];
  if (other !== undefined && known.length === 0) scope.error('invalid-value', text, undefined, at);
  else if (other !== undefined) scope.warn('no-effect', text, 'Remove it.', at);
  return known.length > 0 ? known : undefined;
}

function checkOverlaps(fields: ApiFields, resources: readonly ApiResource[], scope: Scope): void {
  const taken = new Set<string>();
  for (const [index, { mapping, methods }] of resources.entries()) {
    const written = fields.resources[index]!;
    const filters = [mapping, written.protocol, written.contentType, written.userAgent, written.bindsTo];
    const keys = (methods.length ? [...new Set(methods)] : ['any']).map((method) => JSON.stringify([method, filters]));
    if (keys.some((key) => taken.has(key))) {
      const text = `an earlier resource already takes the same method ${mapping === undefined ? 'with no mapping' : `at ${mapping}`}`;
      scope.error('duplicate', text, 'Merge the two, or give them different methods.', placeOf(written));
    }
    for (const key of keys) taken.add(key);
  }
}
