import { errorText } from '../diagnostics/error-text.ts';
import type { Position } from '../diagnostics/problems.ts';
import { compileExpression } from '../expression/compile.ts';
import { compileEmbedded } from '../expression/embedded.ts';
import type { DynamicText, Expression } from '../expression/expression.ts';
import { Fault } from '../message/fault.ts';
import type { Message } from '../message/message.ts';
import type { Resource } from '../message/resource.ts';
import { mediationSection } from '../settings/sections/mediation.ts';
import { BROKEN, type BrokenFields } from './catalog.ts';
import type { Compilation } from './compile.ts';
import type { EndpointDefinition, MediatorDefinition } from './define.ts';
import type { Endpoint, WrapDelivery } from './endpoint.ts';
import { withHandler } from './fault-handling.ts';
import { type ArtifactKind, ENDPOINTS, SEQUENCES } from './kinds.ts';
import { LoadScope } from './load-scope.ts';
import { combined, observed, type Subject, type Switches, switchesOf } from './observation.ts';
import { runSequence } from './sequences.ts';
import { type InlineSequence, placeOf, type Source } from './spec/index.ts';
import { type CompiledStep, doNothing, type Step, sequenceOf } from './step.ts';

type StepList = Pick<InlineSequence, 'steps'> & Partial<Pick<InlineSequence, 'onError'>>;

/** Stands in for an expression that did not compile; its artifact is never deployed. */
const NO_EXPRESSION: Expression = {
  language: 'xpath',
  source: '',
  readsPayload: false,
  text: () => undefined,
  test: () => false,
  value: () => undefined,
  nodes: () => [],
};

/** The expression inside `{…}`, when the text is one. */
export function bracedExpression(source: Source): string | undefined {
  return /^\{(.*)\}$/s.exec(source.text.trim())?.[1];
}

/** What a mediator, endpoint or artifact compiles with. To `LoadScope` it adds what makes code for messages. */
export class Scope extends LoadScope {
  /** The artifact's, and those written on the elements between it and this one. */
  readonly #switches: Readonly<Switches>;
  #readsPayload = false;

  constructor(compilation: Compilation, definition: object, switches: Readonly<Switches> = compilation.switches) {
    super(compilation, definition);
    this.#switches = switches;
  }

  // Expressions

  /** Has a streamed payload collected before this step runs. Compiling an expression that reads it does the same. */
  readsPayload(): void {
    this.#readsPayload = true;
  }

  /** `text` is for an expression that is only a part of the source. */
  expression(source: Source, text: string = source.text): Expression {
    try {
      const expression = compileExpression(text, source.namespaces, this.settings.section(mediationSection).xpath2);
      if (expression.readsPayload) this.readsPayload();
      if (expression.flaw) {
        const cause = `${JSON.stringify(text)} will fault: ${expression.flaw}`;
        const code = expression.isUnsupported ? 'unsupported' : 'invalid-expression';
        // Synapse deploys it and faults when a message gets there, so only `check` fails.
        this[this.runtime.mode === 'check' ? 'error' : 'warn'](code, cause, undefined, placeOf(source));
      }
      return expression;
    } catch (error) {
      const cause = `${JSON.stringify(text)} is not a valid expression: ${errorText(error)}`;
      this.error('invalid-expression', cause, undefined, placeOf(source));
      return NO_EXPRESSION;
    }
  }

  /** Fixed text, or an expression in braces. */
  dynamicText(source: Source): DynamicText {
    const inner = bracedExpression(source);
    if (inner === undefined) return () => source.text;
    const expression = this.expression(source, inner);
    return (message) => expression.text(message);
  }

  /** Text with `${…}` expressions in it. */
  embeddedText(source: Source, written: string = source.text): (message: Message) => string {
    const text = compileEmbedded(written, (inner) => this.expression(source, inner));
    return (message) => text(message) ?? '';
  }

  /** The text of an element that has either `value` or `expression`. */
  valueOrExpression(fields: {
    readonly value?: string | undefined;
    readonly expression?: Source | undefined;
  }): DynamicText {
    const { value, expression: source } = fields;
    if (source && value === undefined) {
      const expression = this.expression(source);
      return (message) => expression.text(message);
    }
    if (value === undefined)
      this.error('missing', 'either "value" or "expression" is needed', undefined, placeOf(fields));
    else if (source)
      this.warn('no-effect', '"expression" has no effect beside "value"', 'Remove one.', placeOf(source));
    return () => value;
  }

  /** A fixed or computed key. */
  key(kind: ArtifactKind<unknown> | undefined, source: Source): (message: Message) => string {
    if (bracedExpression(source) === undefined) this.refersTo(kind, source.text, placeOf(source));
    const key = this.dynamicText(source);
    return (message) => key(message) ?? '';
  }

  /** Looks a resource up for each message, so that edits apply at once, and faults when it is missing. See `perResource`. */
  resourceByKey(source: Source): (message: Message) => Resource {
    const keyOf = this.key(undefined, source);
    return (message) => {
      const key = keyOf(message);
      const resource = message.host.resource(key);
      if (!resource) throw new Fault(`There is no local entry or registry resource "${key}"`);
      return resource;
    };
  }

  // Steps and endpoints

  steps(definitions: readonly MediatorDefinition[], switches: Readonly<Switches> = this.#switches): Step {
    const next = definitions[definitions.findIndex(({ element }) => element === 'send') + 1 || definitions.length];
    if (next && next.element !== 'drop') {
      this.warn(
        'no-effect',
        'mediators after <send> never run',
        'Use <call> to go on with the reply, or <clone> to go on without it.',
        placeOf(next),
      );
    }
    return sequenceOf(definitions.map((definition) => this.#step(definition, switches)));
  }

  inlineSequence(sequence: StepList): Step {
    if (sequence.onError) this.refersTo(SEQUENCES, sequence.onError, placeOf(sequence, 'onError'));
    return withHandler(sequence.onError, this.steps(sequence.steps, this.#switchesIn(sequence)));
  }

  /** A sequence named by an attribute, which wins, or written in place. Undefined when there is neither. */
  branch(key: string | undefined, inline?: StepList): Step | undefined {
    if (key === undefined) return inline && this.inlineSequence(inline);
    if (inline?.steps.length) {
      this.warn(
        'no-effect',
        `these mediators never run, as the sequence "${key}" is named too`,
        'Remove one.',
        placeOf(inline),
      );
    }
    this.refersTo(SEQUENCES, key);
    return (message) => runSequence(message, key);
  }

  endpoint(definition: EndpointDefinition): Endpoint {
    return this.runtime.catalog.endpoint.compile(definition, this);
  }

  endpointByKey(key: string, at: Position = this.at): Endpoint {
    this.refersTo(ENDPOINTS, key, at);
    return this.runtime.catalog.endpoint.byKey(key);
  }

  /** An endpoint with no settings and no state, for `address` or else the message's To. */
  implicitEndpoint(address?: string, wrap?: WrapDelivery): Endpoint {
    return this.runtime.catalog.endpoint.implicit(this, address, wrap);
  }

  /** Compiles a part that has a place of its own, and says whether that part reads the payload. */
  within<T>(definition: object, compile: (scope: Scope) => T): { result: T; readsPayload: boolean } {
    const scope = new Scope(this.compilation, definition, this.#switches);
    const result = compile(scope);
    return { result, readsPayload: scope.#readsPayload };
  }

  /** Runs `compile` as a step of its own that has no element, such as the send to a proxy's target endpoint. */
  implicitStep(element: string, compile: (scope: Scope) => Step): CompiledStep {
    const { result: run, readsPayload } = this.within(this.definition, compile);
    return { run, readsPayload, subject: this.#subject(element, false) };
  }

  // Tracing and statistics

  /** Has the steps of a named sequence or template traced and counted as a whole too. */
  namedSteps(element: string, run: Step): Step {
    const subject = this.subjectOf(element, this.compilation.fields);
    return (message) => observed(subject, message, run);
  }

  /** An element that is no mediator, for `observed`. */
  subjectOf(element: string, fields: object): Subject {
    return { ...this.#subject(element, fields === this.compilation.fields), switches: this.#switchesIn(fields) };
  }

  #subject(element: string, isWhole: boolean): Subject {
    return { element, artifact: this.compilation, isWhole, switches: this.#switches, at: () => this.at };
  }

  /** The artifact's own attributes are left out: an operator may have switched them off. */
  #switchesIn(fields: object): Readonly<Switches> {
    return fields === this.compilation.fields ? this.#switches : combined(this.#switches, switchesOf(fields));
  }

  #step(definition: MediatorDefinition, switches: Readonly<Switches>): CompiledStep {
    const { element, fields } = definition;
    const scope = new Scope(this.compilation, definition, combined(switches, switchesOf(fields)));
    const run =
      element === BROKEN
        ? scope.steps((fields as BrokenFields).steps)
        : scope.attempt(() => this.runtime.catalog.mediators.get(element)!.compile(fields, scope));
    return { run: run ?? doNothing, readsPayload: scope.#readsPayload, subject: scope.#subject(element, false) };
  }
}
