import { FrameImpl, Parser } from '@stomp/stompjs';
import { FrameReader, writeFrame } from '../src/transports/jms/stomp/frames.ts';
import { type Bench, type Benchmark, median } from './support/bench.ts';

/** What a socket hands over at a time. */
const CHUNK_BYTES = 64 * 1024;
const BATCH_BYTES = 2 * 1024 * 1024;
const HEADERS = {
  destination: '/queue/Orders',
  'message-id': 'ID:broker-41207-1700000000000-3:1:-1:1:4711',
  'correlation-id': 'urn:uuid:6f1c2a9e-3d54-4b7a-9c1e-0a8f5d2e7b43',
  subscription: '1',
  persistent: 'true',
  priority: '4',
  timestamp: '1700000000000',
  'Content-Type': 'application/json',
};

/** Handles a batch of frames, and gives the number of bytes that it wrote or that their bodies had. */
type Work = () => number;

function writers(body: Buffer, count: number): [ours: Work, theirs: Work] {
  const batchOf = (write: () => number) => (): number => {
    let bytes = 0;
    for (let n = 0; n < count; n++) bytes += write();
    return bytes;
  };
  const frame = { command: 'MESSAGE', headers: HEADERS, binaryBody: body, escapeHeaderValues: true };
  return [batchOf(() => frameOf(body).length), batchOf(() => (FrameImpl.marshall(frame) as ArrayBuffer).byteLength)];
}

function frameOf(body: Buffer): Buffer {
  return writeFrame('MESSAGE', [...Object.entries(HEADERS), ['content-length', String(body.length)]], body);
}

function readers(body: Buffer, count: number): [ours: Work, theirs: Work] {
  const stream = Buffer.concat(Array<Buffer>(count).fill(frameOf(body)));
  const chunks: ArrayBuffer[] = [];
  for (let at = 0; at < stream.length; at += CHUNK_BYTES) {
    chunks.push(new Uint8Array(stream.subarray(at, at + CHUNK_BYTES)).buffer);
  }
  const ours = (): number => {
    let bytes = 0;
    const reader = new FrameReader(Infinity, (frame) => {
      bytes += frame.body!.length;
    });
    for (const chunk of chunks) reader.push(Buffer.from(chunk));
    return bytes;
  };
  const theirs = (): number => {
    let bytes = 0;
    const take = (raw: Parameters<typeof FrameImpl.fromRawFrame>[0]): void => {
      bytes += FrameImpl.fromRawFrame(raw, true).binaryBody.length;
    };
    const parser = new Parser(take, () => {});
    for (const chunk of chunks) parser.parseChunk(chunk);
    return bytes;
  };
  return [ours, theirs];
}

/** Microseconds of CPU for one batch. */
function cost(work: Work, ms: number): number {
  const [before, until] = [process.cpuUsage(), performance.now() + ms];
  let batches = 0;
  for (; performance.now() < until; batches++) work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / batches;
}

function compare(bench: Bench, label: string, count: number, [ours, theirs]: [Work, Work]): void {
  if (ours() !== theirs()) throw new Error(`${label}: the two did not handle the same bytes`);
  const ms = bench.quick ? 100 : 500;
  const round = (): [number, number] => [cost(ours, ms), cost(theirs, ms)];
  // The first round warms up.
  const rounds = Array.from({ length: bench.quick ? 2 : 6 }, round).slice(1);
  const each = (side: 0 | 1): string => (median(rounds.map((costs) => costs[side])) / count).toFixed(1);
  const note = `${each(0)} µs a frame against ${each(1)}`;
  bench.report(label, median(rounds.map(([own, other]) => own / other)), 'x stompjs', { atMost: 1, note });
}

export default {
  summary: 'CPU per STOMP frame, read and written, beside @stomp/stompjs',
  async run(bench) {
    for (const kilobytes of [1, 100]) {
      const body = Buffer.alloc(kilobytes * 1024, '{"symbol":"IBM"}');
      const count = Math.floor(BATCH_BYTES / body.length);
      compare(bench, `read ${kilobytes} KB`, count, readers(body, count));
      compare(bench, `write ${kilobytes} KB`, count, writers(body, count));
    }
  },
} satisfies Benchmark;
