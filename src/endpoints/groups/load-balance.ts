import { createHash } from 'node:crypto';
import type { Endpoint } from '../../engine/endpoint.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, placeOf } from '../../engine/spec/index.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import { observe } from '../../message/host.ts';
import type { Incoming } from '../../message/message.ts';
import { defineEndpointKind, type EndpointContext } from '../base.ts';
import { ALGORITHM_PACKAGE, type Algorithm, algorithms } from './algorithms.ts';
import { childrenShape, compileChildren } from './children.ts';
import { GroupEndpoint } from './group.ts';
import { Sessions } from './sessions.ts';

const DEFAULT_SESSION_MS = 600_000;

interface BalanceOptions {
  readonly algorithm: Algorithm;
  readonly failsOver: boolean;
  readonly sessions: Sessions | undefined;
}

class LoadBalanceEndpoint extends GroupEndpoint {
  readonly #options: BalanceOptions;
  readonly #busy: number[];

  constructor(name: string | undefined, children: readonly Endpoint[], options: BalanceOptions) {
    super('loadbalance', name, children, options.failsOver ? Math.max(children.length, 2) : 1);
    this.#options = options;
    this.#busy = children.map(() => 0);
  }

  protected override async attempt(message: FlowMessage): Promise<Incoming | undefined> {
    const { sessions } = this.#options;
    const session = sessions && this.isAvailable() && (await sessions.find(message, await sessions.idsOf(message)));
    if (!session) return super.attempt(message);
    try {
      // Its state is on that child, so the message faults rather than moves. The client's next one starts afresh.
      if (this.children[session.child]?.isReady(message)) return await this.sendTo(session.child, message);
      throw Fault.sending(
        ErrorCode.sessionChildNotReady,
        `The child of ${this.title} that holds the session is not ready`,
      );
    } catch (error) {
      await sessions.end(session.id);
      throw error;
    }
  }

  protected choose(message: FlowMessage, candidates: readonly number[]): number {
    const chosen = observe(message.clock, `turn ${this.name}`, () => this.#options.algorithm(candidates, this.#busy));
    return candidates.includes(chosen) ? chosen : candidates[0]!;
  }

  protected override async sendTo(index: number, message: FlowMessage): Promise<Incoming | undefined> {
    const { sessions } = this.#options;
    const ids = sessions && (await sessions.idsOf(message));
    this.#busy[index]!++;
    try {
      const reply = await super.sendTo(index, message);
      if (ids) await sessions.bind(index, message, ids, reply);
      return reply;
    } finally {
      this.#busy[index]!--;
    }
  }
}

export const loadBalance = defineEndpointKind({
  element: 'loadbalance',
  aliases: ['loadBalance'],
  summary: 'Shares messages among its ready children.',
  shape: {
    algorithm: attr.name(
      `\`RoundRobin\` (the default), \`WeightedRoundRobin\` or \`WeightedRRLCAlgorithm\`, in \`${ALGORITHM_PACKAGE}\``,
    ),
    policy: attr.choice(['roundRobin'], 'The older way to ask for round robin.'),
    failover: attr.boolean('Resends to the next child when one fails.').default(true),
    buildMessage: attr.boolean('Not needed: the body is always kept for resending.'),
    ...childrenShape,
  },
  compile(fields, scope, context) {
    const children = compileChildren(fields, scope);
    if (children.length === 0) scope.error('missing', '<loadbalance> needs an <endpoint> or a <member>');
    const create = algorithms.get(fields.algorithm?.replace(ALGORITHM_PACKAGE, '') ?? 'RoundRobin');
    if (!create) {
      const hint = `Use one of ${[...algorithms.keys()].join(', ')}.`;
      scope.error(
        'java-class',
        `the algorithm ${fields.algorithm} is a Java class`,
        hint,
        placeOf(fields, 'algorithm'),
      );
    }
    return new LoadBalanceEndpoint(
      context.name,
      children.map(({ endpoint }) => endpoint),
      {
        algorithm: create?.(children.map(({ weight }) => weight)) ?? (() => 0),
        failsOver: fields.failover,
        sessions: sessionsOf(fields, context, scope),
      },
    );
  },
});

function sessionsOf(fields: object, { name, session }: EndpointContext, scope: Scope): Sessions | undefined {
  if (!session) return undefined;
  // Named after its children too, since a binding is an index among them.
  const identity = createHash('sha256')
    .update(JSON.stringify([scope.compilation.name, name, fields]))
    .digest('hex');
  return new Sessions(
    session.type,
    session.sessionTimeout ?? DEFAULT_SESSION_MS,
    scope.runtime.state.cache(`sessions ${identity}`),
  );
}
