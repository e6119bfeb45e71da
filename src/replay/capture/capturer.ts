import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { ReplayDataWriter } from '../../engine/extensions/api.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Recorder } from '../../engine/outside.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { captureSection, replaySection } from '../../settings/sections/replay.ts';
import { sendObservers } from '../../transports/http/taps.ts';
import type { WireTap } from '../../transports/http/wire/writer.ts';
import type { Capture } from '../capture.ts';
import { type Credentials, Redactor } from '../redact/redactor.ts';
import { storeFolder } from '../store/segments.ts';
import { StoreWriter } from '../store/writer.ts';
import { Versions } from '../versions.ts';
import { BodyAllowance } from './body-copies.ts';
import { OptIn } from './opt-in.ts';
import { Tally } from './queue-limits.ts';
import { RecordQueue } from './record-queue.ts';
import { Recording, type RecordingContext } from './recording.ts';
import { QueueTap, StoreTap } from './wire-taps.ts';

const WRITE_METHODS = new Set(['POST', 'PUT', 'PATCH', 'DELETE']);
const PROPERTY_READ = /^(registry|system):/;
const MAX_WRITTEN_NAMES = 10_000;
const RUN_LENGTH = 64;
const RUN_BYTES = 256 * 1024;

/** Captures the traffic of one process, from its making until `close`. No error of its own reaches a flow. */
export class Capturer implements Recorder {
  readonly tally: Tally;
  readonly #log: Log;
  readonly #context: RecordingContext;
  readonly #redactor: Redactor;
  readonly #versions: Versions;
  readonly #queue: RecordQueue | undefined;
  readonly #store: StoreWriter | undefined;
  readonly #keepsTransactions: boolean;
  readonly #share: number;
  readonly #written = new Set<string>();
  readonly #gathered: (Credentials & { readonly capture: Capture })[] = [];
  readonly #runLength: number;
  #gatheredBytes = 0;

  /** Without a `writer`, requests go to the built-in store. */
  constructor(runtime: Runtime, writer: ReplayDataWriter | undefined) {
    const { settings } = runtime;
    const options = {
      ...settings.section(captureSection),
      ...settings.section(replaySection),
      folder: storeFolder(settings),
      beforeWrite: (): void => this.#storeGathered(),
    };
    const { transactions, sample, bodyBytes, queueBytes } = options;
    this.#log = runtime.log.category('replay');
    this.tally = new Tally(this.#log, options.dropFrequency);
    this.#context = { allowance: new BodyAllowance(bodyBytes, queueBytes), optIn: new OptIn(options.services) };
    this.#redactor = Redactor.of(settings);
    this.#versions = new Versions(settings);
    this.#keepsTransactions = transactions;
    this.#runLength = Math.min(RUN_LENGTH, options.queueRecords / 4);
    this.#share = Number.parseFloat(sample) / (sample.endsWith('%') ? 100 : 1);
    this.#queue = writer && new RecordQueue(writer, options, this.tally, this.#log);
    this.#store = transactions || !writer ? new StoreWriter(options, this.tally, this.#log) : undefined;
    if (transactions) runtime.recorder = this;
    runtime.shared(sendObservers).push((message, method, url) => this.#tap(message, method, url));
    if (this.#store) this.#log.info(`Capturing ${transactions ? 'transactions' : 'requests'} in ${options.folder}`);
  }

  watch(message: FlowMessage): void {
    const { flow } = message;
    if (!this.#isSampled()) return;
    const recording = new Recording(message, this.#context);
    flow.witness = recording;
    message.clock = recording.clock;
    flow.onEnd(() => this.#finish(recording, message));
  }

  noteWrite(scope: string, name: string): void {
    if (this.#written.size >= MAX_WRITTEN_NAMES) this.#written.delete(this.#written.values().next().value!);
    this.#written.add(`${scope}:${name}`);
  }

  /** After the last flow has ended. */
  async close(): Promise<void> {
    this.#storeGathered();
    await Promise.all([this.#queue?.close(), this.#store?.close()]);
    const { written, dropped, failed } = this.tally;
    this.#log.info(`Capture has stopped: ${written} records written, ${dropped} dropped, ${failed} lost by the writer`);
  }

  #tap(message: FlowMessage, method: string, url: string): WireTap | undefined {
    // A flow with no recording was not sampled, and one with a client's side is stored as a transaction.
    const recording = message.flow.witness as Recording | undefined;
    if (!this.#queue && this.#keepsTransactions && (!recording || recording.hasEntered)) return undefined;
    if (!WRITE_METHODS.has(method)) return undefined;
    if (!(OptIn.wishOf(message) ?? this.#context.optIn.lists(message))) return undefined;
    try {
      if (this.#queue) return new QueueTap(this.#queue, message, method);
      return recording || this.#isSampled()
        ? new StoreTap(message, url, this.#context.allowance, this.#keep)
        : undefined;
    } catch (error) {
      this.#lose(message.id, error);
      return undefined;
    }
  }

  #isSampled(): boolean {
    return this.#share >= 1 || Math.random() < this.#share;
  }

  #finish(recording: Recording, message: FlowMessage): void {
    try {
      recording.release();
      if (!recording.hasEntered || !recording.isWanted) return;
      if (recording.isTooLong) {
        this.tally.drop(1, message.id);
        return;
      }
      recording.tape.forget((key) => PROPERTY_READ.test(key) && !this.#written.has(key));
      this.#keep(recording.capture(this.#versions.of(message).digest), message);
    } catch (error) {
      this.#lose(message.id, error);
    }
  }

  /** Masking and encoding cost far less in a run than between system calls, which empty the processor's caches. */
  readonly #keep = (capture: Capture, { flow: { authorization, cookie } }: FlowMessage): void => {
    this.#gathered.push({ capture, authorization, cookie });
    this.#gatheredBytes += bodyBytesOf(capture);
    const isFull = this.#gathered.length >= this.#runLength || this.#gatheredBytes >= RUN_BYTES;
    if (isFull || !this.#store!.isPausing) this.#storeGathered();
  };

  #storeGathered(): void {
    this.#gatheredBytes = 0;
    for (const entry of this.#gathered.splice(0)) {
      const { capture } = entry;
      try {
        this.#store!.append(capture, this.#redactor.record(capture, entry));
      } catch (error) {
        this.#lose(capture.id, error);
      }
    }
  }

  #lose(messageId: string, error: unknown): void {
    this.#log.error(`A message could not be captured: ${errorText(error)}`, { messageId });
    this.tally.drop(1, messageId);
  }
}

function bodyBytesOf({ client, calls }: Capture): number {
  let bytes = (client?.request.body?.length ?? 0) + (client?.response?.body?.length ?? 0);
  for (const { request, response } of calls) bytes += (request.body?.length ?? 0) + (response?.body?.length ?? 0);
  return bytes;
}
