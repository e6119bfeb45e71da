import type { FlowMessage } from '../../engine/flow-message.ts';
import { fromPlain } from '../../json/value.ts';
import { writeJson } from '../../json/writer.ts';
import { Fault } from '../../message/fault.ts';
import { answerWith } from '../own-response.ts';
import type { Api } from './api.ts';
import type { ApiResource } from './resource.ts';

const FORMATS = new Map([
  ['swagger.json', 'application/json'],
  ['swagger.yaml', 'application/yaml'],
]);

export function asksForOpenApi(message: FlowMessage, query: string): boolean {
  return query.length === 'swagger.json'.length && FORMATS.has(query) && message.axis2.get('HTTP_METHOD') === 'GET';
}

/** Answers with the document that the API publishes, or else one made from its resources. */
export async function answerWithOpenApi(api: Api, message: FlowMessage, query: string): Promise<boolean> {
  const published = publishedText(api, message) ?? JSON.stringify(generated(api, message), undefined, 2);
  const text = await inFormat(published, query.endsWith('json'));
  return answerWith(message, 200, ['Content-Type', `${FORMATS.get(query)}; charset=UTF-8`], text);
}

/** A document that is in the wanted format stays as it was written. In another, a schema's 64-bit bounds keep their digits. */
async function inFormat(text: string, wantsJson: boolean): Promise<string> {
  if (/^\s*\{\s*"/.test(text) === wantsJson) return text;
  const yaml = await import('yaml');
  const document: unknown = yaml.parse(text, { intAsBigInt: true, merge: true });
  return wantsJson ? writeJson(fromPlain(document)) : yaml.stringify(document);
}

function publishedText({ openApiKey, name }: Api, { host }: FlowMessage): string | undefined {
  if (openApiKey === undefined) {
    const base = `resources:api-definitions/${name.replace(/:v.*/, '')}`;
    return (host.resource(`${base}.yaml`) ?? host.resource(`${base}.json`))?.text;
  }
  const resource = host.resource(openApiKey);
  if (!resource) throw new Fault(`There is no OpenAPI document at "${openApiKey}"`, { status: 404 });
  return resource.text;
}

function generated(api: Api, { properties, headers }: FlowMessage): object {
  const paths = new Map<string, Record<string, object>>();
  for (const resource of api.resources) {
    const { path, parameters } = pathOf(resource);
    const operations = paths.get(path) ?? {};
    for (const method of resource.methods.length ? resource.methods : ['GET', 'POST', 'PUT', 'DELETE', 'PATCH']) {
      operations[method.toLowerCase()] ??= {
        ...(parameters.length > 0 && { parameters }),
        ...(method.startsWith('P') && {
          requestBody: { content: { 'application/json': { schema: { type: 'object' } } } },
        }),
        responses: { default: { description: 'The response' } },
      };
    }
    paths.set(path, operations);
  }
  return {
    openapi: '3.0.1',
    info: { title: api.name.replace(/:v.*/, ''), version: api.version ?? '1.0.0' },
    servers: [{ url: `${properties.get('TRANSPORT_IN_NAME')}://${headers.get('Host') ?? 'localhost'}${api.prefix}` }],
    paths: Object.fromEntries(paths),
  };
}

function pathOf({ mapping = '/' }: ApiResource): { path: string; parameters: object[] } {
  const [written = '', query = ''] = mapping.replace(/\{[?&][^}]*\}/g, '').split('?');
  const path = written.replace(/^\/?/, '/').replaceAll('{+', '{');
  const parameter =
    (place: string, required: boolean) =>
    (name: string): object => ({ name, in: place, required, schema: { type: 'string' } });
  const names = (text: string, pattern: RegExp): string[] =>
    [...text.matchAll(pattern)].flatMap(([, list]) => list!.split(','));
  return {
    path,
    parameters: [
      ...names(path, /\{([^}]*)\}/g).map(parameter('path', true)),
      ...names(query, /([^&=]+)=/g).map(parameter('query', true)),
      ...names(mapping, /\{[?&]([^}]*)\}/g).map(parameter('query', false)),
    ],
  };
}
