import { formatProblem, Problems } from '../../diagnostics/problems.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Destination, MessageSource, Start, Stop, Transport } from '../../engine/transport.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import type { Incoming } from '../../message/message.ts';
import { addressCheck, refuseIfCallerChosen } from '../common/departure.ts';
import { ADDRESS_FORM, type FixAddress, parseAddress } from './address.ts';
import { Channel, Origin, type Owner } from './channel.ts';
import { Channels } from './channels.ts';
import { fieldValue } from './codec/message.ts';
import { MsgType, Tag } from './codec/tags.ts';
import type { SessionPlan } from './config/session-plan.ts';
import { peekHeader, uneditedArrival } from './outgoing.ts';
import { Proxies } from './proxies.ts';
import { PREFIX, type ProxySettings } from './proxy-settings.ts';
import { isAddressedTo } from './routing.ts';
import { sendInTurn } from './sender.ts';

const NO_SESSION = 'Unable to find a session to send the message...';
const REVIEW_MS = 1000;

export class FixTransport implements Transport {
  readonly checkAddress = addressCheck(parseAddress, `${ADDRESS_FORM}, with &amp; for & in XML`);
  readonly #runtime: Runtime;
  readonly #proxies: Proxies;
  readonly #channels: Channels;
  #review: NodeJS.Timeout | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#proxies = new Proxies(runtime);
    this.#channels = new Channels(runtime, (message, origin) => this.#respond(message, origin));
  }

  prepare(source: MessageSource, problems: Problems): Start | undefined {
    const { parameters } = source;
    if (source.kind !== 'proxy') {
      problems.error('unsupported', source.at, 'FIX has no inbound endpoint', 'Use a proxy with transports="fix".');
      return undefined;
    }
    const settings = this.#proxies.read(source.name, parameters, problems);
    if (!parameters.text(`${PREFIX}AcceptorConfigURL`) && !parameters.text(`${PREFIX}InitiatorConfigURL`)) {
      const hint = `Add the parameter ${PREFIX}AcceptorConfigURL or ${PREFIX}InitiatorConfigURL.`;
      problems.warn('missing', source.at, 'FIX is off for this proxy, which names no .cfg file', hint);
      return undefined;
    }
    if (settings.lack) return undefined;
    const start = (): Promise<Stop> =>
      this.#channels.start({ settings, deliver: (message) => source.deliver(message) });
    return Object.assign(start, { fingerprint: settings.fingerprint });
  }

  prepareSender(proxy: string, parameters: Parameters, problems: Problems): void {
    this.#proxies.read(proxy, parameters, problems);
  }

  send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    try {
      const proxy = this.#proxies.ofMessage(message);
      const acceptor = cameFromInitiator(message) ? this.#chooseAcceptor(message, proxy) : undefined;
      if (acceptor) return this.#answer(message, acceptor, proxy);
      refuseIfCallerChosen(destination);
      const address = parseAddress(destination.address);
      const found = this.#channels.obtain(address.session, () => this.#describe(address, proxy));
      if (found instanceof Channel) return this.#forward(message, found, proxy, destination);
      return found.then((channel) => this.#forward(message, channel, proxy, destination));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  async close(): Promise<void> {
    clearInterval(this.#review);
    await this.#channels.closeAll();
  }

  #respond(message: FlowMessage, { channel }: Origin): Promise<void> {
    const proxy = channel.owner.settings;
    const isAcceptor = channel.session.settings.role === 'acceptor';
    const isRelayed = cameFromInitiator(message);
    // The flow knows who asked, so a reply needs tag 128 only to go to someone else.
    const target =
      isAcceptor && !isRelayed ? channel : (this.#chooseAcceptor(message, proxy) ?? (isAcceptor ? channel : undefined));
    if (!target) throw Fault.sending(ErrorCode.mediation, NO_SESSION);
    return this.#answer(message, target, proxy) as Promise<void>;
  }

  #answer(message: FlowMessage, channel: Channel, proxy: ProxySettings): Promise<Incoming | undefined> {
    return sendInTurn(message, {
      channel,
      proxy,
      deliverTo: proxy.responseDeliverTo,
      destination: undefined,
      mayStore: true,
    });
  }

  #forward(
    message: FlowMessage,
    channel: Channel,
    proxy: ProxySettings,
    destination: Destination,
  ): Promise<Incoming | undefined> {
    const { session } = channel;
    const arrival = uneditedArrival(message);
    if (arrival?.session === session && session.settings.role === 'initiator') {
      // A report that found no client is not the venue's to have back, and a reject that went back would never rest.
      const wasForClient = proxy.acceptor.plans.length > 0;
      if (wasForClient || arrival.message.type === MsgType.BusinessMessageReject)
        throw Fault.sending(ErrorCode.mediation, NO_SESSION);
    }
    // A peer that an address names, and that has never answered, may not exist.
    const mayStore = session.hasHistory || !this.#channels.isOnDemand(channel);
    return sendInTurn(message, {
      channel,
      proxy,
      deliverTo: parseAddress(destination.address).deliverTo,
      destination,
      mayStore,
    });
  }

  #chooseAcceptor(message: FlowMessage, proxy: ProxySettings): Channel | undefined {
    const acceptors = this.#channels.acceptorsOf(proxy.proxy);
    if (acceptors.length === 0) return undefined;
    const header = peekHeader(message);
    if (fieldValue(header, Tag.DeliverToCompID) === undefined) return acceptors.length === 1 ? acceptors[0] : undefined;
    const addressed = acceptors.filter(({ session }) => isAddressedTo(header, session.settings.id));
    const version = fieldValue(header, Tag.BeginString);
    return addressed.find(({ session }) => session.settings.id.BeginString === version) ?? addressed[0];
  }

  #describe(address: FixAddress, settings: ProxySettings): [SessionPlan, Owner] {
    const refuse = (why: string): never => {
      throw Fault.sending(ErrorCode.connectionFailed, `The FIX session ${address.session} cannot be opened: ${why}`);
    };

    if (settings.lack) refuse(settings.lack);
    const problems = new Problems();
    const plan = settings.planFor(address, problems);
    const error = problems.all.find(({ severity }) => severity === 'error');
    if (error) refuse(formatProblem(error));
    // What is wrong with the file itself was said when the proxy was deployed.
    for (const problem of problems.all)
      if (problem.file === settings.at.file) this.#runtime.log.warn(formatProblem(problem));
    this.#review ??= setInterval(
      () => this.#channels.closeOnDemand((owner) => !this.#proxies.isCurrent(owner.settings)),
      REVIEW_MS,
    ).unref();
    return [plan, { settings, deliver: (message) => this.#proxies.deliver(settings.proxy, message) }];
  }
}

function cameFromInitiator(message: FlowMessage): boolean {
  if (message.headers.get('fixApplication') !== 'initiator') return false;
  // An HTTP caller can write any header, and must not turn its request into a venue's report.
  const isHttp = message.properties.get('TRANSPORT_IN_NAME')?.toString().startsWith('http');
  return message.flow.client instanceof Origin || message.isReply || !isHttp;
}
