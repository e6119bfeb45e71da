import type { FlowMessage } from '../../engine/flow-message.ts';
import { SYNAPSE_NAMESPACE } from '../../engine/spec/index.ts';
import { type Cache, despiteOutage } from '../../engine/state.ts';
import { headerOf } from '../../message/envelope.ts';
import { observe } from '../../message/host.ts';
import type { Incoming } from '../../message/message.ts';
import type { XmlElement } from '../../xml/tree.ts';
import type { SessionType } from '../base.ts';

/** A request may carry any number of cookies, and each costs a look-up. */
const MOST_IDS = 32;

/** Which child each client is bound to. The bindings are in the shared state, so they hold across workers and nodes. */
export class Sessions {
  readonly #type: SessionType;
  readonly #lifetime: number;
  readonly #bindings: Cache;

  constructor(type: SessionType, lifetime: number, bindings: Cache) {
    this.#type = type;
    this.#lifetime = lifetime;
    this.#bindings = bindings;
  }

  /** What the request says about its client. */
  async idsOf(message: FlowMessage): Promise<string[]> {
    if (this.#type === 'http')
      return message.headers
        .getAll('Cookie')
        .flatMap((line) => line.split(';').map((pair) => pair.trim()))
        .slice(0, MOST_IDS);
    await message.collect();
    const block =
      this.#type === 'soap'
        ? serviceGroupId(message.soapHeader)
        : message.soapHeader?.element('ClientID', SYNAPSE_NAMESPACE);
    return block?.text.trim() ? [block.text.trim()] : [];
  }

  /** The child that one of the ids is bound to, which renews that binding. */
  find(message: FlowMessage, ids: readonly string[]): Promise<{ id: string; child: number } | null> {
    return observe(message.clock, 'session', async () => {
      for (const id of ids) {
        const bound = await this.#bindings.get(id);
        if (!bound) continue;
        await this.#bindings.set(id, bound, this.#lifetime);
        return { id, child: Number(bound.toString()) };
      }
      return null;
    });
  }

  /** Binds the session that a reply opens, or the client's own id, to the child that answered. The reply is worth more than the binding. */
  async bind(
    child: number,
    message: FlowMessage,
    requestIds: readonly string[],
    reply: Incoming | undefined,
  ): Promise<void> {
    const ids = this.#type === 'simpleClientSession' ? requestIds : reply ? await this.#idsOfReply(message, reply) : [];
    for (const id of ids.slice(0, MOST_IDS))
      await despiteOutage(this.#bindings.set(id, Buffer.from(String(child)), this.#lifetime));
  }

  async end(id: string): Promise<void> {
    await despiteOutage(this.#bindings.delete(id));
  }

  async #idsOfReply(message: FlowMessage, { headers, payload }: Incoming): Promise<string[]> {
    if (this.#type === 'http') {
      const cookies = headers.getAll('Set-Cookie').map((line) => line.split(';')[0]!.trim());
      // Other cookies, such as a language, are alike for many clients and must not move their sessions.
      const sessions = cookies.filter((cookie) => /^[^=]*(?:sess|sid)/i.test(cookie));
      return sessions.length ? sessions : cookies;
    }
    if (payload.kind !== 'soap11' && payload.kind !== 'soap12') return [];
    message.flow.onEnd(() => payload.discard());
    await message.collect(payload);
    const id = serviceGroupId(headerOf(payload.document(message.readOptions).root))?.text.trim();
    return id ? [id] : [];
  }
}

/** A request has it as a header block; a reply, among the reference parameters of its ReplyTo. */
function serviceGroupId(parent: XmlElement | undefined): XmlElement | undefined {
  for (const child of parent?.elements() ?? []) {
    const found = child.localName === 'ServiceGroupId' ? child : serviceGroupId(child);
    if (found) return found;
  }
  return undefined;
}
