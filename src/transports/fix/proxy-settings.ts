import { createHash } from 'node:crypto';
import type { Position, Problems } from '../../diagnostics/problems.ts';
import type { FixSessionHandler } from '../../engine/extensions/api.ts';
import { instantiate } from '../../engine/extensions/classes.ts';
import type { Parameters } from '../../engine/parameters.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { userText } from '../../settings/user-file.ts';
import { deliverToFields, type FixAddress } from './address.ts';
import { type Fields, field } from './codec/message.ts';
import { Tag } from './codec/tags.ts';
import { type CfgSection, overlay, parseCfg } from './config/cfg-file.ts';
import { ConfigFiles } from './config/config-files.ts';
import { isPrintable } from './config/read-protocol.ts';
import { LOG_KINDS, STORE_KINDS } from './config/read-storage.ts';
import { type PlanContext, planFile, planSession, type SessionPlan, type Side } from './config/session-plan.ts';
import { HANDLER_ROLE } from './event-handler.ts';
import type { Role } from './session/settings.ts';

export const PREFIX = 'transport.fix.';
const TITLES = { acceptor: 'Acceptor', initiator: 'Initiator' } as const;
const DELIVER_TO_NAMES = ['ResponseDeliverToCompID', 'ResponseDeliverToSubID', 'ResponseDeliverToLocationID'];
const KNOWN = [
  ...['ConfigURL', 'MessageStore', 'LogFactory', 'SessionEventHandler'].flatMap((name) => [
    `Acceptor${name}`,
    `Initiator${name}`,
  ]),
  ...DELIVER_TO_NAMES,
  ...['SendAllToInSequence', 'BeginStringValidation', 'DropExtraResponses', 'Username', 'Password'],
].map((name) => PREFIX + name);

interface Sessions {
  readonly side: Side;
  readonly defaults: CfgSection;
  readonly plans: readonly SessionPlan[];
}

/** A proxy's `transport.fix.*` parameters, with the `.cfg` files that they name. Reading them opens no session. */
export class ProxySettings {
  readonly proxy: string;
  /** A reply answers the oldest waiting send, instead of entering the inSequence. */
  readonly pairsReplies: boolean;
  readonly dropsExtraReplies: boolean;
  readonly checksBeginString: boolean;
  readonly responseDeliverTo: Fields;
  readonly handlers: Readonly<Record<Role, FixSessionHandler | undefined>>;
  readonly acceptor: Sessions;
  readonly initiator: Sessions;
  /** Why no session may be opened, if a file is missing. */
  lack: string | undefined;
  readonly #runtime: Runtime;
  readonly #sources = createHash('sha256');
  readonly #parameters: Parameters;

  constructor(proxy: string, parameters: Parameters, runtime: Runtime, problems: Problems) {
    this.proxy = proxy;
    this.#runtime = runtime;
    this.#parameters = parameters;
    this.#sources.update(parameters.fingerprint);
    parameters.warnOfUnknown(PREFIX, KNOWN);
    this.pairsReplies = parameters.boolean(`${PREFIX}SendAllToInSequence`) === false;
    this.dropsExtraReplies = parameters.boolean(`${PREFIX}DropExtraResponses`) === true;
    this.checksBeginString = parameters.boolean(`${PREFIX}BeginStringValidation`) === true;
    this.responseDeliverTo = deliverToFields(DELIVER_TO_NAMES.map((name) => this.#fieldText(name)));
    this.handlers = { acceptor: this.#handler('acceptor', problems), initiator: this.#handler('initiator', problems) };
    this.acceptor = this.#readSessions('acceptor', problems);
    this.initiator = this.#readSessions('initiator', problems);
  }

  /** The session that an address opens: that of the initiator's file, or else its defaults, under the address. */
  planFor(address: FixAddress, problems: Problems): SessionPlan {
    const { side, defaults, plans } = this.initiator;
    const base = plans.find(({ name }) => name === address.session)?.section ?? defaults;
    const entries = [...address.settings].map(([key, value]) => ({ key, value, at: this.#parameters.at }));
    return planSession(overlay(base, entries), side, this.#context(problems));
  }

  get at(): Position {
    return this.#parameters.at;
  }

  /** Differs whenever a parameter or a `.cfg` file does. */
  get fingerprint(): string {
    return this.#sources.copy().digest('base64');
  }

  #context(problems: Problems): PlanContext {
    return {
      files: new ConfigFiles(this.#runtime.settings, problems),
      problems,
      log: this.#runtime.log.category('fix'),
    };
  }

  #readSessions(role: Role, problems: Problems): Sessions {
    const side = this.#readSide(role, problems);
    const none = { side, defaults: { at: this.#parameters.at, entries: new Map() }, plans: [] };
    const name = `${PREFIX}${TITLES[role]}ConfigURL`;
    const url = this.#parameters.text(name);
    const at = this.#parameters.placeOf(name);
    if (url === undefined) return none;
    if (/^(?!file:)[a-z][a-z0-9+.-]+:/i.test(url)) {
      problems.error('unsupported', at, `${name} must be a path or a file: URL`, 'Copy the file under conf/.');
      return none;
    }
    const context = this.#context(problems);
    const path = context.files.path(url);
    const bytes = context.files.read(path, at);
    if (!bytes) {
      this.lack = `there is no file ${path}`;
      problems.warn('unresolved', at, `FIX is off for this proxy: ${this.lack}`);
      return none;
    }
    this.#sources.update(bytes);
    const { settings } = this.#runtime;
    const variable = (key: string): string | undefined =>
      settings.systemProperty(key) ?? (Object.hasOwn(settings.env, key) ? settings.env[key] : undefined);
    const cfg = parseCfg(userText(path, bytes, problems), path, problems, variable);
    return { side, defaults: cfg.defaults, plans: planFile(cfg, side, context) };
  }

  #readSide(role: Role, problems: Problems): Side {
    const prefix = PREFIX + TITLES[role];
    const [username, password] = [this.#fieldText('Username'), this.#fieldText('Password')];
    // An acceptor's Logon goes to whoever knows two CompIDs, so it never carries the password.
    const logsIn = role === 'initiator' && username !== undefined && password !== undefined;
    return {
      role,
      store: this.#kind(`${prefix}MessageStore`, STORE_KINDS, 'the memory store is used', problems) ?? 'memory',
      log: this.#kind(`${prefix}LogFactory`, LOG_KINDS, 'nothing is logged', problems),
      logonFields: logsIn ? [field(Tag.Username, username), field(Tag.Password, password)] : [],
    };
  }

  #handler(role: Role, problems: Problems): FixSessionHandler | undefined {
    const name = `${PREFIX}${TITLES[role]}SessionEventHandler`;
    const className = this.#parameters.text(name);
    if (className === undefined) return undefined;
    const request = { className, role: HANDLER_ROLE, at: this.#parameters.placeOf(name) };
    return instantiate<FixSessionHandler>(this.#runtime.catalog.classes, request, problems);
  }

  #kind<K extends string>(name: string, kinds: readonly K[], outcome: string, problems: Problems): K | undefined {
    const text = this.#parameters.text(name);
    const kind = kinds.find((each) => each === text?.toLowerCase());
    if (text !== undefined && kind === undefined) {
      problems.warn(
        'invalid-value',
        this.#parameters.placeOf(name),
        `"${text}" is not one of ${kinds.join(', ')}, so ${outcome}`,
      );
    }
    return kind;
  }

  #fieldText(name: string): string | undefined {
    return this.#parameters.parse(PREFIX + name, (text) => {
      if (!isPrintable(text)) throw new Error('it holds a character that a FIX field cannot');
      return text;
    });
  }
}
