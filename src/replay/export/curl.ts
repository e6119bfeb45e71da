import { isUtf8 } from 'node:buffer';
import type { Request } from '../capture.ts';
import { headerPairs, isFramingHeader, unframedBody } from '../content.ts';

/** Longer text would pass the system's limit on one argument. */
const LONGEST_ARGUMENT = 100_000;
const CONTROLS = /[^\P{Cc}\t\n]/u;

/** For a POSIX shell. Bytes that cannot be shown safely are written as escapes for `printf`. */
function quoted(bytes: Buffer): string {
  const text = bytes.toString();
  if (isUtf8(bytes) && !CONTROLS.test(text)) return `'${text.replaceAll("'", `'\\''`)}'`;
  return `"$(printf '${[...bytes].map((byte) => `\\${byte.toString(8).padStart(3, '0')}`).join('')}')"`;
}

/** A command that sends the request again. `url` is absolute. */
export function curlCommand(request: Request, url: string): string {
  const word = (text: string): string => quoted(Buffer.from(text, 'latin1'));
  const headers = headerPairs(request.headers).filter(([name]) => !isFramingHeader(name) && !/^host$/i.test(name));
  const body = unframedBody(request);
  const method = request.method === 'HEAD' ? '--head' : `-X ${word(request.method)}`;
  const parts = [`curl --globoff --path-as-is ${method} ${word(url)}`];
  for (const [name, value] of headers) parts.push(`-H ${word(value === '' ? `${name};` : `${name}: ${value}`)}`);
  if (request.form === 'missing') return `# Its body was not kept.\n${parts.join(' \\\n  ').replace(/^/gm, '# ')}`;
  if (!body?.length) return parts.join(' \\\n  ');
  // Or curl would call it a form.
  if (!headers.some(([name]) => /^content-type$/i.test(name))) parts.push("-H 'Content-Type:'");
  const isText = body.length <= LONGEST_ARGUMENT && isUtf8(body) && !CONTROLS.test(body.toString());
  if (isText) return [...parts, `--data-raw ${quoted(body)}`].join(' \\\n  ');
  return `printf %s '${body.toString('base64')}' | base64 -d | ${[...parts, '--data-binary @-'].join(' \\\n  ')}`;
}
