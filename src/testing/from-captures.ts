import { isUtf8 } from 'node:buffer';
import type { Catalog } from '../engine/catalog.ts';
import { printElement } from '../engine/spec/print.ts';
import { newElement, writeShape } from '../engine/spec/shape.ts';
import { type Call, type Capture, type Content, isHttp, isHttpUrl } from '../replay/capture.ts';
import { bodyText, charsetOf, headerOf, isFramingHeader, plainBody, splitUrl } from '../replay/content.ts';
import { replaceForbidden } from '../xml/escape.ts';
import { type Header, headersOf } from './requests.ts';
import { type SuiteFields, suiteShape, type TestCase } from './suite-shape.ts';

type Mock = NonNullable<SuiteFields['mocks']>['all'][number];

/** The artifact that took the captured requests. */
export interface Service {
  /** From the home folder. */
  readonly file: string;
  /** Set when the file holds other artifacts too. */
  readonly name: string | undefined;
  /** What its requests' paths start with. */
  readonly prefix: string;
}

/** A `<unit-test>` with a case for each transaction. Throws for one that the format cannot hold. */
export function suiteOfCaptures(captures: readonly Capture[], service: Service, catalog: Catalog): string {
  const fields: SuiteFields = {
    artifacts: {
      tested: { files: [{ path: service.file, name: service.name }] },
      supportive: undefined,
      registry: undefined,
      connectors: undefined,
    },
    cases: { all: captures.map((capture) => explained(capture, () => caseOf(capture, service))) },
    mocks: { all: captures.flatMap((capture) => explained(capture, () => capture.calls.flatMap(mockOf))) },
  };
  return `${printElement(writeShape(suiteShape, fields, newElement('unit-test', ''), catalog))}\n`;
}

function explained<T>({ id }: Capture, make: () => T): T {
  try {
    return make();
  } catch (cause) {
    throw new Error(`${id} cannot become a test: ${(cause as Error).message}`, { cause });
  }
}

function caseOf({ id, client }: Capture, { prefix }: Service): TestCase {
  if (!client?.response || !isHttp(client.protocol)) throw new Error('it is not an HTTP request with its response');
  const { request, response } = client;
  const target = request.url.slice(splitUrl(request.url).origin.length);
  if (!target.startsWith(prefix)) throw new Error(`its path no longer starts with ${prefix}`);
  const equal = (actual: string, expected: string | undefined): TestCase['assertions']['equals'][number] => ({
    actual: { text: actual, namespaces: {} },
    expected,
    message: undefined,
  });
  const contentType = headerOf(response, 'content-type');
  const body = textOf(response);
  return {
    name: `${request.method} ${splitUrl(target).path} ${id}`,
    input: {
      path: target.slice(prefix.length) || undefined,
      method: request.method,
      protocol: client.protocol as 'http' | 'https',
      payload: textOf(request),
      properties: { all: plainHeadersOf(request).map((header) => ({ ...header, scope: 'transport' })) },
    },
    assertions: {
      equals: [
        equal('$statusCode', String(response.status)),
        ...(contentType === undefined ? [] : [equal('$trp:Content-Type', contentType)]),
        equal('$body', body),
      ],
      notNull: [],
    },
  };
}

/** A call that failed gets no mock, and so fails again. */
function mockOf({ request, response, failure }: Call): Mock[] {
  if (!isHttpUrl(request.url)) {
    if (response) throw new Error(`only HTTP back ends can be mocked, and it called ${request.url}`);
    return [];
  }
  if (failure) return [];
  const { origin } = splitUrl(request.url);
  const resource = {
    subContext: request.url.slice(origin.length),
    method: request.method,
    request: { payload: textOf(request), headers: undefined },
    response: {
      status: response?.status ?? 202,
      payload: response && textOf(response),
      headers: response && { all: plainHeadersOf(response) },
    },
  };
  return [
    {
      name: new URL(origin).host,
      port: undefined,
      context: undefined,
      resources: { all: [resource] },
      path: undefined,
    },
  ];
}

/** Bodies are written plain, so what describes their coding is left out. */
function plainHeadersOf(content: Content): Header[] {
  return headersOf(content).filter(({ name }) => !isFramingHeader(name) && !/^(content-encoding|date)$/i.test(name));
}

function textOf(content: Content): string | undefined {
  const plain = content.form === 'missing' ? undefined : plainBody(content);
  if (!plain) throw new Error('one of its bodies was not kept');
  const text = bodyText(content, plain);
  if ((!charsetOf(content) && !isUtf8(plain)) || replaceForbidden(text) !== text)
    throw new Error('one of its bodies is not text');
  return text || undefined;
}
