import type { TestServer } from './server.ts';

export function parameters(values: Record<string, string | number | boolean>, prefix = ''): string {
  return Object.entries(values)
    .map(
      ([name, value]) =>
        `<parameter name="${prefix}${name}">${String(value).replace(/&(?!#?\w+;)/g, '&amp;')}</parameter>`,
    )
    .join('');
}

export function proxy(name: string, transports: string, inSequence: string, rest = ''): string {
  const attribute = transports && `transports="${transports}"`;
  return `<proxy name="${name}" ${attribute}><target><inSequence>${inSequence}</inSequence></target>${rest}</proxy>`;
}

/** The port that the server most recently opened for a scheme. */
export function portOf({ log }: Pick<TestServer, 'log'>, scheme: string): number {
  const line = log.findLast(({ text }) => text.startsWith(`Listening on ${scheme}://`));
  return Number(line!.text.split(':').at(-1));
}

export function logged({ log }: Pick<TestServer, 'log'>): string {
  return log.map(({ text }) => text).join('\n');
}

export const ONE_WAY = '<property name="OUT_ONLY" value="true"/>';
export const FAIL = '<throwError type="BAD" errorMessage="refused"/>';

export function call(uri: string, children = ''): string {
  return `<call><endpoint><address uri="${uri.replaceAll('&', '&amp;')}">${children}</address></endpoint></call>`;
}

export function post(body: string | Buffer, type = 'text/plain', headers = {}) {
  return { method: 'POST', body, headers: { 'Content-Type': type, ...headers } };
}
