import type { Observable } from '../../message/host.ts';
import type { ContentChange, Details, Plain, Response } from '../capture.ts';
import { headerLines, headerPairs } from '../content.ts';
import { fromPlain, mapValues, toPlain } from '../plain-values.ts';

/** Applies `change` to what a flow has observed that is a message, such as a cache's entry. */
export function mapCachedResponses(details: Details, change: ContentChange): Details {
  const mapOne = (plain: Plain): Plain => {
    if (typeof plain !== 'object' || plain === null || !('body' in plain)) return plain;
    const entry = fromPlain(plain) as Record<string, Observable>;
    const { headers, body } = entry;
    if (!Array.isArray(headers) || !Buffer.isBuffer(body)) return plain;
    const changed = change<Response>({ status: 0, reason: '', headers: headerLines(headers), body, form: 'whole' });
    return toPlain({ ...entry, headers: headerPairs(changed.headers).flat(), body: changed.body ?? Buffer.alloc(0) });
  };
  const tape = mapValues(details.tape ?? {}, ({ observed, ...rest }) =>
    observed ? { ...rest, observed: observed.map(([key, plain]): [string, Plain] => [key, mapOne(plain)]) } : rest,
  );
  return { ...details, tape };
}
