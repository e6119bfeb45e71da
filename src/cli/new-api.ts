import { readFileSync } from 'node:fs';
import { artifactText, type NewFiles } from '../artifacts/proxy/templates.ts';
import { errorText } from '../diagnostics/error-text.ts';
import { fromPlain } from '../json/value.ts';
import { writeJson } from '../json/writer.ts';
import { decodeUserFile } from '../platform/charset.ts';
import { escapeAttribute, escapeText } from '../xml/escape.ts';

const METHODS = ['get', 'post', 'put', 'patch', 'delete', 'head', 'options'];
const NO_CONTENT = `<property name="NO_ENTITY_BODY" value="true" type="BOOLEAN" scope="axis2"/>
  <property name="HTTP_SC" value="204" scope="axis2"/><respond/>`;

interface ApiOptions {
  readonly url?: string | undefined;
  readonly openapi?: string | undefined;
}

type Table = Readonly<Record<string, unknown>>;

function tableOf(value: unknown): Table {
  return typeof value === 'object' && value !== null ? (value as Table) : {};
}

export async function newApi(name: string, { url, openapi }: ApiOptions): Promise<NewFiles> {
  const steps = url
    ? `<call><endpoint><address uri="${escapeAttribute(url)}"/></endpoint></call><respond/>`
    : undefined;
  if (!openapi) {
    const resource = `<resource><inSequence>${steps ?? answering(200, { api: name })}</inSequence></resource>`;
    return {
      files: { [`${name}.xml`]: artifactText('api', `name="${name}" context="/${name}"`, resource) },
      advice: [],
    };
  }
  const { text, document } = await readOpenApi(openapi);
  // A fixed path comes before a template that would match it too.
  const paths = Object.entries(tableOf(document.paths))
    .filter(([path]) => path.startsWith('/'))
    .sort(([a], [b]) => a.split('{').length - b.split('{').length);
  const resources = paths.flatMap(([path, item]) => {
    const operations = followed(item, document);
    return METHODS.filter((method) => operations[method]).map((method) => {
      const body = steps ?? exampleAnswer(tableOf(operations[method]), document);
      return `<resource methods="${method.toUpperCase()}" uri-template="${escapeAttribute(path)}"><inSequence>${body}</inSequence></resource>`;
    });
  });
  if (resources.length === 0) throw new Error(`${openapi} describes no operation`);
  const attributes = `name="${name}" context="${escapeAttribute(contextOf(document) || `/${name}`)}" publishSwagger="${name}OpenApi"`;
  const files = {
    [`${name}OpenApi.xml`]: artifactText('localEntry', `key="${name}OpenApi"`, escapeText(text)),
    [`${name}.xml`]: artifactText('api', attributes, resources.join('')),
  };
  return {
    files,
    advice: url ? [] : ["Each resource answers with the document's example, or else 501, until you fill it in."],
  };
}

async function readOpenApi(file: string): Promise<{ text: string; document: Table }> {
  let text: string;
  let document: Table;
  try {
    text = decodeUserFile(readFileSync(file)).replace(/\r\n?/g, '\n');
    document = tableOf((await import('yaml')).parse(text, { intAsBigInt: true }));
  } catch (error) {
    throw new Error(`${file} cannot be read: ${errorText(error).replace(/:?\n.*/s, '')}`);
  }
  if (!document.openapi && !document.swagger)
    throw new Error(`${file} is not an OpenAPI document: it has no "openapi" key`);
  return { text, document };
}

/** Follows a `$ref` within the document. */
function followed(value: unknown, document: Table): Table {
  const { $ref } = tableOf(value);
  if (typeof $ref !== 'string') return tableOf(value);
  if (!$ref.startsWith('#/')) throw new Error(`"${$ref}" is in another file; bundle the document into one first`);
  const keys = $ref.slice(2).split('/');
  return keys.reduce((table, key) => tableOf(table[key.replaceAll('~1', '/').replaceAll('~0', '~')]), document);
}

function contextOf(document: Table): string {
  const server = tableOf(tableOf(document.servers)[0]);
  const url = String(document.basePath ?? server.url ?? '').replace(/\{([^}]*)\}/g, (_, variable: string) =>
    String(tableOf(tableOf(server.variables)[variable]).default ?? variable),
  );
  return url
    .replace(/^(\w+:)?\/\/[^/]*/, '')
    .replace(/^\/?/, '/')
    .replace(/\/+$/, '');
}

function exampleAnswer(operation: Table, document: Table): string {
  const [status, written] =
    Object.entries(tableOf(operation.responses)).find(([code]) => /^2(\d\d|XX)$/i.test(code)) ?? [];
  if (status === '204') return NO_CONTENT;
  const response = followed(written, document);
  const media = tableOf(ofJsonType(response.content));
  const example =
    media.example ??
    followed(Object.values(tableOf(media.examples))[0], document).value ??
    ofJsonType(response.examples) ??
    ownTable(media.schema ?? response.schema, document).example;
  return example === undefined
    ? answering(501, { error: 'Not implemented' })
    : answering(Number(status) || 200, example);
}

/** The entry for `application/json`, with any parameters, or for a type such as `application/hal+json`. */
function ofJsonType(byType: unknown): unknown {
  return Object.entries(tableOf(byType)).find(([type]) => /[/+]json\s*(;|$)/i.test(type))?.[1];
}

/** A schema in another file is no reason to give up, since only its example is wanted. */
function ownTable(value: unknown, document: Table): Table {
  return String(tableOf(value).$ref ?? '#/').startsWith('#/') ? followed(value, document) : {};
}

function answering(status: number, value: unknown): string {
  // In a format, a dollar sign would start an argument or an expression.
  const json = writeJson(fromPlain(value)).replaceAll('$', '\\u0024');
  return `<payloadFactory media-type="json"><format>${escapeText(json)}</format></payloadFactory>
    <property name="HTTP_SC" value="${status}" scope="axis2"/><respond/>`;
}
