import type { Answer, RequestOptions } from './client.ts';
import { api } from './home.ts';
import { type ServerOptions, startServer } from './server.ts';

const REPORT_FAULT = `<faultSequence>
  <payloadFactory media-type="text"><format>fault: $1</format><args><arg expression="$ctx:ERROR_MESSAGE"/></args></payloadFactory>
  <respond/></faultSequence>`;

/** Serves `mediators` followed by `<respond/>`. A fault answers `fault: ` and its message. */
export async function serveMediators(
  mediators: string,
  options: ServerOptions = {},
): Promise<(body?: string | Buffer, more?: RequestOptions) => Promise<Answer>> {
  const artifacts = [api(`${mediators}<respond/>`, REPORT_FAULT), ...(options.artifacts ?? [])];
  const server = await startServer({ ...options, artifacts });
  return (body, more) => server.request('/test', { body, ...more });
}

/** The body that `mediators` answer with, less any XML declaration. */
export async function transformed(
  mediators: string,
  body?: string,
  more?: RequestOptions,
  options?: ServerOptions,
): Promise<string> {
  const send = await serveMediators(mediators, options);
  return (await send(body, more)).body.replace(/^<\?xml[^>]*\?>/, '');
}

/** A payloadFactory whose format is text. */
export function factory(type: string, format: string, args = '', attributes = ''): string {
  return `<payloadFactory media-type="${type}" ${attributes}><format><![CDATA[${format}]]></format><args>${args}</args></payloadFactory>`;
}
