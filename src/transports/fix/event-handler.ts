import { errorText } from '../../diagnostics/error-text.ts';
import type { Log } from '../../diagnostics/log.ts';
import type { FixSessionHandler, OutgoingFixMessage } from '../../engine/extensions/api.ts';
import type { Role } from '../../engine/extensions/classes.ts';
import { type FixMessage, fieldValue, withField } from './codec/message.ts';
import { isAdminType, MsgType, SOH } from './codec/tags.ts';
import type { Inspector } from './session/application.ts';
import type { SessionSettings } from './session/settings.ts';

export const HANDLER_ROLE: Role = {
  noun: 'a FIX session event handler',
  methods: [
    ...['onCreate', 'onLogon', 'onLogout'].map((name) => `${name}(session)`),
    ...['toAdmin', 'fromAdmin', 'toApp', 'fromApp'].map((name) => `${name}(message, session)`),
  ],
};

const tagValue = (message: FixMessage, tag: number): string | undefined =>
  fieldValue(message.header, tag) ?? fieldValue(message.body, tag);

/** Tells a user's class what happens on one session. Its failures are logged, and stop nothing but a Logon. */
export class EventHandler implements Inspector {
  readonly #handler: FixSessionHandler;
  readonly #session: string;
  readonly #log: Log;

  constructor(handler: FixSessionHandler, session: string, log: Log) {
    this.#handler = handler;
    this.#session = session;
    this.#log = log;
  }

  notify(event: 'onCreate' | 'onLogon' | 'onLogout'): void {
    this.#call(event, () => this.#handler[event]?.(this.#session));
  }

  incoming(message: FixMessage): boolean {
    const { type } = message;
    const event = isAdminType(type) ? 'fromAdmin' : 'fromApp';
    const view = { type, get: (tag: number) => tagValue(message, tag) };
    const outcome = this.#call(event, () => this.#handler[event]?.(view, this.#session));
    // A verdict that has not come yet must not let the peer in.
    if (outcome === 'pending' && type === MsgType.Logon)
      this.#log.error(`${this.#session}: fromAdmin must not be async`);
    return outcome === 'done';
  }

  outgoing(original: FixMessage, { dialect }: SessionSettings): FixMessage {
    let message = original;
    const event = isAdminType(message.type) ? 'toAdmin' : 'toApp';
    const view: OutgoingFixMessage = {
      type: message.type,
      get: (tag) => tagValue(message, tag),
      set(tag, value) {
        const text = String(value);
        if (!Number.isInteger(tag) || tag < 1 || dialect.trailer.members.has(tag))
          throw new Error(`tag ${tag} cannot be set`);
        if (text.includes(SOH) || /[\u0100-\uffff]/.test(text)) throw new Error(`tag ${tag} cannot hold that value`);
        const part = dialect.header.members.has(tag) ? 'header' : 'body';
        message = { ...message, [part]: withField(message[part], tag, text) };
      },
    };
    this.#call(event, () => this.#handler[event]?.(view, this.#session));
    return message;
  }

  #call(event: string, call: () => unknown): 'done' | 'pending' | 'failed' {
    const report = (error: unknown): void => this.#log.warn(`${this.#session}: ${event} threw: ${errorText(error)}`);
    try {
      const result = call();
      if (!(result instanceof Promise)) return 'done';
      result.catch(report);
      return 'pending';
    } catch (error) {
      report(error);
      return 'failed';
    }
  }
}
