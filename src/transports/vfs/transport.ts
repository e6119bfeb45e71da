import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { Position, Problems } from '../../diagnostics/problems.ts';
import { failedFolderOf } from '../../engine/failed-folder.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Parameter } from '../../engine/parameters.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Destination as Address, MessageSource, Start, Stop, Transport } from '../../engine/transport.ts';
import { Files } from '../../files/files.ts';
import { parameterOf } from '../../message/content-type.ts';
import { canonicalCharset } from '../../platform/charset.ts';
import { pause } from '../../platform/pause.ts';
import { vfsSection } from '../../settings/sections/vfs.ts';
import { addressReader } from '../common/addresses.ts';
import { layerOf } from '../common/options.ts';
import { inBackground } from '../common/reconnect.ts';
import { Deliverer, type Destination, readDestination } from './destination.ts';
import { FailedRecords } from './failed-records.ts';
import { Injector, type Reading } from './injector.ts';
import { Ledger } from './ledger.ts';
import { readConnectionOptions } from './location.ts';
import { ParameterReader, PREFIX } from './parameter-reader.ts';
import { Poller } from './poller.ts';
import { type PollerConfig, readPollerConfig } from './poller-config.ts';
import { writeMessage } from './sender.ts';
import { withDecrypted } from './vault.ts';

const RESTART_PAUSE_MS = 5000;
/** Parameters of a service that its `ReplyFileURI` takes too, besides those of the connection. */
const REPLY_PARAMETERS = ['Locking', 'MaxRetryCount', 'ReconnectTimeout', 'UpdateLastModified'].map(
  (name) => PREFIX + name,
);

/** Joins the poller and the writer to mediation. */
export class VfsTransport implements Transport {
  readonly #runtime: Runtime;
  readonly #log: Log;
  readonly #files: Files;
  readonly #deliverer: Deliverer;
  readonly #destinationOf = addressReader((address, at, problems) => this.#readAddress(address, at, problems));
  readonly #records = new Map<string, FailedRecords>();
  #ledger: Ledger | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#log = runtime.log.category('vfs');
    this.#files = Files.of(runtime.settings, this.#log);
    this.#deliverer = new Deliverer(this.#files);
  }

  prepare(source: MessageSource, problems: Problems): Start | undefined {
    const reader = new ParameterReader(this.#parametersOf(source, problems), source.at, problems);
    const isProxy = source.kind === 'proxy';
    const missing = (isProxy ? ['FileURI', 'ContentType'] : ['FileURI']).find((name) => !reader.has(name));
    if (missing) {
      const text = `is missing, so "${source.name}" takes no files`;
      reader[isProxy ? 'warn' : 'error'](missing, text, 'Add the parameter.', 'missing');
      return undefined;
    }
    const config = readPollerConfig(reader, isProxy ? 'proxy' : 'inbound', this.#runtime.settings.home);
    const reading = this.#readingOf(reader, config?.selection.recursive ?? false);
    const isCoordinated = !isProxy && reader.flag('/coordination', true);
    reader.warnOfUnknown(PREFIX);
    return config && (async () => this.#start(source, config, reading, isCoordinated));
  }

  checkAddress(address: string, at: Position, problems: Problems): void {
    this.#readAddress(address, at, problems);
  }

  async send(message: FlowMessage, address: Address): Promise<undefined> {
    await writeMessage(message, this.#destinationOf(address), this.#deliverer, address.timeout || Infinity);
    return undefined;
  }

  close(): Promise<void> {
    return this.#files.close();
  }

  #parametersOf({ kind, parameters }: MessageSource, problems: Problems): Map<string, Parameter> {
    const { settings, mode } = this.#runtime;
    const defaults = kind === 'proxy' ? settings.section(vfsSection).listenerParameters : new Map();
    const all = new Map([
      ...layerOf(defaults, settings.positionOf('transport.vfs.listener.parameter')),
      ...parameters.all,
    ]);
    for (const [name, parameter] of all) {
      try {
        all.set(name, { ...parameter, text: withDecrypted(parameter.text, settings) });
      } catch (error) {
        const text = `the parameter "${name}" cannot be decrypted: ${errorText(error)}`;
        problems[mode === 'check' ? 'warn' : 'error']('unresolved', parameter.at, text);
        all.set(name, { ...parameter, isUnresolved: true });
      }
    }
    return all;
  }

  #readingOf(reader: ParameterReader, recursive: boolean): Reading {
    const replyUrl = reader.text('ReplyFileURI');
    const context = {
      at: reader.positionOf('ReplyFileURI'),
      home: this.#runtime.settings.home,
      problems: reader.problems,
    };
    const defaults = new Map([
      ...this.#senderDefaults,
      ...readConnectionOptions(reader),
      ...reader.pick(REPLY_PARAMETERS),
    ]);
    const reply = replyUrl === undefined ? undefined : readDestination(replyUrl, defaults, context);
    // The sender reads it from the message's service.
    reader.has('ReplyFileName');
    return {
      contentType: reader.parse('ContentType', (text) => canonicalCharset(parameterOf(text, 'charset')) && text),
      streaming: reader.flag('Streaming', false),
      build: reader.flag('Build', false),
      allowDtd: reader.flag('/ApplicationXMLBuilder.allowDTD', false),
      recursive,
      respond: reply && ((message) => writeMessage(message, reply, this.#deliverer, Infinity)),
    };
  }

  #start(source: MessageSource, config: PollerConfig, reading: Reading, isCoordinated: boolean): Stop {
    const { settings, state } = this.#runtime;
    const { systems } = this.#files;
    const { recordsFile } = config.aftermath;
    const service = `${source.kind}:${source.name}`;
    const injector = new Injector(this.#runtime, source, reading);
    this.#ledger ??= new Ledger(state.values('vfs-mediated'));
    if (!this.#records.has(recordsFile)) this.#records.set(recordsFile, new FailedRecords(systems.local(recordsFile)));
    const poller = new Poller(config, {
      service,
      files: this.#files,
      ledger: this.#ledger,
      records: this.#records.get(recordsFile)!,
      keepFolder: systems.local(failedFolderOf(source.name, settings)),
      mediate: (taken) => injector.mediate(taken),
      log: this.#log,
    });
    if (isCoordinated) {
      const exclusive = state.runExclusively(`vfs ${service}`, (signal) => poller.run(signal));
      return () => exclusive.stop();
    }
    return inBackground((signal) => this.#keepRunning(poller, service, signal));
  }

  /** A poller fails only when the store of its ledger is unreachable. */
  async #keepRunning(poller: Poller, service: string, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        await poller.run(signal);
      } catch (error) {
        this.#log.error(`Polling could not start and will be tried again: ${errorText(error)}`, { artifact: service });
        await pause(RESTART_PAUSE_MS, signal);
      }
    }
  }

  get #senderDefaults(): ReadonlyMap<string, string> {
    return this.#runtime.settings.section(vfsSection).senderParameters;
  }

  #readAddress(address: string, at: Position, problems: Problems): Destination | undefined {
    const { settings, mode } = this.#runtime;
    let plain: string;
    try {
      plain = withDecrypted(address, settings);
    } catch (error) {
      problems[mode === 'check' ? 'warn' : 'error'](
        'unresolved',
        at,
        `the address cannot be decrypted: ${errorText(error)}`,
      );
      return undefined;
    }
    return readDestination(plain, this.#senderDefaults, { at, home: settings.home, problems });
  }
}
