import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as breathe } from 'node:timers/promises';
import type { Content as CapturedContent } from '../../../replay/capture.ts';
import { type Capture, type Call as CapturedCall, type ClientSide, mainRequest } from '../../../replay/capture.ts';
import { charsetOf, headerPairs, plainBody } from '../../../replay/content.ts';
import { statusOf } from '../../../replay/filter.ts';
import { readSegment } from '../../../replay/store/reader.ts';
import { segmentTime, storeFolder } from '../../../replay/store/segments.ts';
import { type Call, Refusal, type Route } from '../../api/route.ts';
import type { CaptureDetail, CaptureList, CaptureRow, Content } from '../api.ts';
import { DisplayMask } from '../display-mask.ts';
import { shownBody } from '../shown-body.ts';
import { verifyCaptures } from '../verification.ts';

type Where = Pick<CaptureRow, 'segment' | 'index'>;

const LISTED = 200;
const READ_AT_ONCE = 200;

/** Lets traffic through while a large segment is read. */
async function* capturesOf({ admin }: Call, segment: string): AsyncGenerator<[Capture, Where]> {
  let count = 0;
  for (const capture of readSegment(join(storeFolder(admin.runtime.settings), segment), () => {})) {
    yield [capture, { segment, index: count }];
    if (++count % READ_AT_ONCE === 0) await breathe();
  }
}

function rowOf(capture: Capture, where: Where): CaptureRow {
  const { id, time, service, duration, client } = capture;
  const { method, url } = mainRequest(capture);
  return {
    id,
    ...where,
    time,
    service,
    title: `${method} ${url}`,
    status: statusOf(capture),
    duration,
    isTransaction: !!client,
  };
}

async function list(call: Call): Promise<CaptureList> {
  const { settings, workers } = call.admin.runtime;
  const names = await readdir(storeFolder(settings)).catch(() => []);
  const segments = names.filter((name) => segmentTime(name) !== undefined).sort();
  const rows: CaptureRow[] = [];
  for (const [index, segment] of segments.reverse().entries()) {
    // Each worker writes a segment of its own.
    if (index >= workers.count && rows.length >= LISTED) break;
    const latest: CaptureRow[] = [];
    for await (const [capture, where] of capturesOf(call, segment))
      if (latest.push(rowOf(capture, where)) > LISTED) latest.shift();
    rows.push(...latest.reverse());
  }
  const mask = new DisplayMask(settings);
  const newest = rows.sort((a, b) => b.time - a.time).slice(0, LISTED);
  const captures = newest.map((row) => ({ ...row, title: mask.text(row.title) }));
  return { isOn: call.admin.server.capture !== undefined, captures };
}

function detailOf(capture: Capture, where: Where, mask: DisplayMask): CaptureDetail {
  const contentOf = (title: string, content: CapturedContent): Content => {
    const plain = content.form === 'missing' ? undefined : plainBody(content);
    const body = plain ? mask.body(shownBody(plain, charsetOf(content))) : { text: '', note: 'It was not kept.' };
    return { title: mask.text(title), headers: mask.pairs(headerPairs(content.headers)), body };
  };
  const exchange = (
    peer: string,
    duration: number,
    side: CapturedCall | ClientSide,
  ): CaptureDetail['exchanges'][number] => {
    const { request, response } = side;
    return {
      peer,
      duration,
      request: contentOf(`${request.method} ${request.url}`, request),
      response: response && contentOf(`${response.status || ''} ${response.reason}`.trim(), response),
      failure: 'failure' in side && side.failure ? mask.text(side.failure.text) : undefined,
    };
  };
  const { client, calls, duration } = capture;
  const exchanges = [
    ...(client ? [exchange(`Client ${client.address || client.source}`, duration, client)] : []),
    ...calls.map((call, index) => exchange(`Back-end call ${index + 1}`, call.duration, call)),
  ];
  const row = rowOf(capture, where);
  return mask.scrub({ ...row, title: mask.text(row.title), exchanges });
}

async function show(call: Call): Promise<CaptureDetail> {
  const [index, segment] = [call.parameter('index'), call.parameter('segment')];
  if (segmentTime(segment) === undefined) throw new Refusal(400, '"segment" is not the name of a segment');
  for await (const [capture, where] of capturesOf(call, segment))
    if (where.index === Number(index)) return detailOf(capture, where, new DisplayMask(call.admin.runtime.settings));
  throw new Refusal(404, 'This capture is no longer kept');
}

async function verify(call: Call): Promise<unknown> {
  const { ids } = (await call.json()).members;
  const isId = (id: unknown): boolean => typeof id === 'string' && /^[\w:.-]{1,100}$/.test(id);
  if (!Array.isArray(ids) || ids.length === 0 || ids.length > LISTED || !ids.every(isId))
    throw new Refusal(400, `"ids" must list from 1 to ${LISTED} capture ids`);
  return verifyCaptures(call.admin.runtime.settings, ids);
}

export const captureRoutes: readonly Route[] = [
  { method: 'GET', path: '/captures', handle: list },
  { method: 'GET', path: '/capture', handle: show },
  { method: 'POST', path: '/verify', access: 'any user', handle: verify },
];
