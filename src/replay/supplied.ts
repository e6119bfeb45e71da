import { formDecode, percentEncode } from '../platform/percent.ts';
import { fieldValue, isToken } from '../transports/http/wire/syntax.ts';
import type { Request } from './capture.ts';
import { headerLines, headerPairs, joinUrl, splitUrl } from './content.ts';
import { hasMask } from './redact/secrets.ts';

/** What the user gives in place of masked values, by name in lower case. */
export interface Supplied {
  readonly headers: ReadonlyMap<string, [name: string, value: string]>;
  readonly parameters: ReadonlyMap<string, string>;
}

/** From `Name: value` and `name=value`. An error does not repeat the value, which is a secret. */
export function readSupplied(headers: readonly string[] = [], parameters: readonly string[] = []): Supplied {
  const header = (text: string): [string, [string, string]] => {
    const [, name = '', value = ''] = /^([^:]*):\s*(.*)$/s.exec(text) ?? [];
    if (!isToken(name)) throw new Error('--header needs "Name: value"');
    return [name.toLowerCase(), [name, fieldValue(value)]];
  };
  const parameter = (text: string): [string, string] => {
    const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
    if (!name) throw new Error('--query needs name=value');
    return [name.toLowerCase(), percentEncode(value)];
  };
  return { headers: new Map(headers.map(header)), parameters: new Map(parameters.map(parameter)) };
}

/** With `isForced`, a header is set on every request; otherwise only where it is masked. */
export function withSupplied(request: Request, { headers, parameters }: Supplied, isForced: boolean): Request {
  if (headers.size === 0 && parameters.size === 0) return request;
  const pairs = headerPairs(request.headers);
  const lines = isForced
    ? [...pairs.filter(([name]) => !headers.has(name.toLowerCase())), ...headers.values()]
    : pairs.map(([name, value]) => [name, (hasMask(value) && headers.get(name.toLowerCase())?.[1]) || value]);
  const url = splitUrl(request.url);
  const query = url.query?.replace(/(^|&)([^&=]*)=[^&]*/g, (whole, start: string, name: string) => {
    const value = parameters.get(formDecode(name).toLowerCase());
    return value === undefined || !(isForced || hasMask(whole)) ? whole : `${start}${name}=${value}`;
  });
  return { ...request, headers: headerLines(lines.flat()), url: joinUrl({ ...url, query }) };
}
