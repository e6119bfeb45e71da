import type { Endpoint } from '../../engine/endpoint.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, child, type Fields } from '../../engine/spec/index.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import type { Incoming } from '../../message/message.ts';
import { BaseEndpoint, defineEndpointKind } from '../base.ts';
import { LeafEndpoint } from '../leaf/leaf.ts';
import { childrenShape, compileChildren } from './children.ts';
import { enterGroup } from './nesting.ts';

type Members = (message: FlowMessage) => readonly Endpoint[];

class RecipientList extends BaseEndpoint {
  readonly #members: Members;

  constructor(name: string | undefined, members: Members) {
    super('recipientlist', name);
    this.#members = members;
  }

  override isReady(message: FlowMessage): boolean {
    return super.isReady(message) && this.#members(message).some((member) => member.isReady(message));
  }

  override recipients(message: FlowMessage): readonly Endpoint[] {
    const ready = this.isAvailable() ? this.#members(message).filter((member) => member.isReady(message)) : [];
    if (ready.length === 0) throw Fault.sending(ErrorCode.groupNotReady, `No recipient of ${this.title} is ready`);
    return ready;
  }

  /** For a caller that takes one reply, such as an enclosing group: all get a copy, and the first reply counts. */
  async send(message: FlowMessage): Promise<Incoming | undefined> {
    if (message.payload.isOneShot) await message.collect();
    const results = await Promise.allSettled(
      this.recipients(message).map(async (member) => {
        const copy = message.clone();
        enterGroup(this, message, copy);
        return member.send(copy);
      }),
    );
    const [first, ...others] = results.filter((result) => result.status === 'fulfilled');
    const faults = results.flatMap((result) => (result.status === 'rejected' ? [Fault.from(result.reason)] : []));
    if (!first) throw faults[0];
    for (const other of others) other.value?.payload.discard();
    for (const { code, message: text } of faults)
      message.host.log.error(`A recipient of ${this.title} failed with ${code}: ${text}`, message.logFields);
    return first.value;
  }
}

const computedShape = {
  value: attr.key('URLs, separated by commas.').required(),
  maxCache: attr.integer('How many of them keep their state.', 1).named('max-cache').default(20),
};

export const recipientList = defineEndpointKind({
  element: 'recipientlist',
  summary: 'Sends a copy to every ready child. Each reply comes back by itself; `aggregate` can join them.',
  shape: {
    ...childrenShape,
    computed: child.element(computedShape, 'Recipients that are worked out for each message.').named('endpoints'),
  },
  compile(fields, scope, { name }) {
    const fixed = compileChildren(fields, scope).map(({ endpoint }) => endpoint);
    if (fields.computed && fixed.length)
      scope.error('conflict', '<recipientlist> has both <endpoints> and other children');
    if (!fields.computed && !fixed.length)
      scope.error('missing', '<recipientlist> needs <endpoint>, <member> or <endpoints>');
    return new RecipientList(name, fields.computed ? computedMembers(fields.computed, scope) : () => fixed);
  },
});

function computedMembers({ value, maxCache }: Fields<typeof computedShape>, scope: Scope): Members {
  const urls = scope.dynamicText(value);
  const recent = new Map<string, Endpoint>();
  const memberFor = (url: string): Endpoint => {
    const member =
      recent.get(url) ?? new LeafEndpoint('address', undefined, {}, { address: () => url, takesPostfix: true }, scope);
    recent.delete(url);
    recent.set(url, member);
    if (recent.size > maxCache) recent.delete(recent.keys().next().value!);
    return member;
  };
  return (message) =>
    [...new Set((urls(message) ?? '').split(',').map((url) => url.trim()))].filter(Boolean).map(memberFor);
}
