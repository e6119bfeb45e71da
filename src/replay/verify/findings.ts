import type { Call, Capture, Content, Request, Response } from '../capture.ts';
import { type Comparer, sameBytes } from '../compare/messages.ts';
import type { Redactor } from '../redact/redactor.ts';
import { ANY_MASK, hasMask, SHORTEST_SOUGHT } from '../redact/secrets.ts';
import { type Finding, findingOf } from '../report/difference.ts';
import { placeOf } from './matching.ts';
import type { Run } from './player.ts';

/** What an OAuth endpoint sends when it may fetch no token. */
const OFFLINE_TOKEN = 'Bearer offline';

/** The usual case, decided without parsing anything. */
export function isIdentical({ client, calls }: Capture, run: Run): boolean {
  const [was, is] = [client!.response, run.response];
  if (!run.hasEnded || run.missing.length > 0 || !was || !is) return false;
  if (was.status !== is.status || was.reason !== is.reason || !sameContent(was, is)) return false;
  return run.calls.every(({ index, request }) => {
    const captured = index === undefined ? undefined : calls[index]!.request;
    return captured?.url === request.url && captured.method === request.method && sameContent(captured, request);
  });
}

function sameContent(was: Content, is: Content): boolean {
  const afterDate = (lines: string): string => (lines.startsWith('Date: ') ? lines.slice(lines.indexOf('\n')) : lines);
  if ((was.form === 'missing') !== (is.form === 'missing')) return false;
  return afterDate(was.headers) === afterDate(is.headers) && sameBytes(was.body, is.body);
}

/** The run has made a body where the capture kept none to compare it with. */
export function hasUncomparedBody({ client, calls }: Capture, run: Run): boolean {
  const isLost = (was: Content | undefined, is: Content | undefined): boolean =>
    was?.form === 'missing' && is?.form !== 'missing';
  return (
    isLost(client!.response, run.response) ||
    run.calls.some(({ index, request }) => isLost(calls[index ?? -1]?.request, request))
  );
}

/** Both sides are masked by today's rules first, so that a report holds no secret of either. */
export function findingsOf(captured: Capture, run: Run, comparer: Comparer, redactor: Redactor): Finding[] {
  const was = redactor.redact(captured);
  const calls = run.calls.map(({ request, index }) => ({ ...captured.calls[index ?? -1], request }) as Call);
  const is = redactor.redact({
    ...captured,
    details: undefined,
    client: { ...captured.client!, response: run.response },
    calls,
  });
  const findings: Finding[] = [];
  for (const [position, { index }] of run.calls.entries()) {
    const { request } = is.calls[position]!;
    if (index === undefined) findings.push(callFinding('extra-call', undefined, request));
    else findings.push(...requestFindings(was.calls[index]!.request, request, comparer));
  }
  for (const index of run.missing) findings.push(callFinding('missing-call', was.calls[index]!.request, undefined));
  findings.push(...responseFindings(was.client!.response, is.client!.response, comparer));
  if (!run.hasEnded) findings.push(findingOf('client', { path: 'flow', before: 'ends', after: 'does not end' }));
  return findings.filter(({ before, after }) => after !== OFFLINE_TOKEN && !isShortSecret(before, after));
}

function callFinding(kind: Finding['kind'], was: Request | undefined, is: Request | undefined): Finding {
  return { kind, to: placeOf((was ?? is)!), path: 'call', before: was && placeOf(was), after: is && placeOf(is) };
}

function requestFindings(was: Request, is: Request, comparer: Comparer): Finding[] {
  const to = placeOf(was);
  const changes = comparer.requests(was, is).map((change) => findingOf(to, change));
  return to === placeOf(is) ? changes : [callFinding('rerouted-call', was, is), ...changes];
}

function responseFindings(was: Response | undefined, is: Response | undefined, comparer: Comparer): Finding[] {
  if (was && is) return comparer.responses(was, is).map((change) => findingOf('client', change));
  const text = (response: Response | undefined): string | undefined =>
    response && String(response.status || response.reason);
  return was || is ? [findingOf('client', { path: 'response', before: text(was), after: text(is) })] : [];
}

/** A secret too short to be sought stayed as it was where mediation copied it; today its mask is copied there. */
function isShortSecret(before: string | undefined, after: string | undefined): boolean {
  if (before === undefined || after === undefined || !hasMask(after)) return false;
  let ends = [0];
  for (const [i, literal] of after.split(ANY_MASK).entries()) {
    const starts = i === 0 ? ends : ends.flatMap((end) => gapsAt(before, end));
    ends = [...new Set(starts)]
      .filter((start) => before.startsWith(literal, start))
      .map((start) => start + literal.length);
  }
  return ends.includes(before.length);
}

/** Where a short secret, or a mask, that starts at `from` may end. */
function gapsAt(text: string, from: number): number[] {
  const mask = text.slice(from, from + 16).match(ANY_MASK)?.[0];
  const short = Array.from({ length: SHORTEST_SOUGHT - 1 }, (_, i) => from + i + 1);
  return mask && text.startsWith(mask, from) ? [from + mask.length] : short;
}
