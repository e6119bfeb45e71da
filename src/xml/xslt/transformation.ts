import type { XmlDocument } from '../tree.ts';
import { Context, numberText, type Value, type XPathNode } from '../xpath/values.ts';
import type { Level } from './modules.ts';
import { ResultBuilder } from './result-builder.ts';
import type { TransformOptions } from './sheet.ts';
import type { Sink } from './sinks.ts';

export type Instruction = (node: XPathNode, run: Transformation) => void;
export type Compute<T> = (node: XPathNode, run: Transformation) => T;
export type Arguments = ReadonlyMap<string, Value> | undefined;

/** Filled in after it is made, so that templates can call each other. */
export interface Template {
  readonly level: Level;
  /** Each takes the slot of its place in this list. */
  parameters: readonly { readonly name: string; readonly fallback: Compute<Value> }[];
  slots: number;
  body: Instruction;
}

const MOST_TAIL_CALLS = 1_000_000;
const NO_SLOTS: Value[] = [];

/** The state of one run of a stylesheet. */
export class Transformation extends Context {
  readonly source: XmlDocument;
  readonly options: TransformOptions;
  result: ResultBuilder;
  /** The local variables of the running template. */
  frame: Value[] = NO_SLOTS;
  /** What `current()` gives. */
  current: XPathNode;
  /** The template that matched last, and in which mode, for `xsl:apply-imports`. */
  matched: Template | undefined = undefined;
  mode = '';
  /** A call that is the last thing a template does. It runs in a loop, so that recursion needs no stack. */
  tailCall: { readonly template: Template; readonly args: Arguments } | undefined = undefined;
  readonly #kept = new Map<unknown, unknown>();

  constructor(source: XmlDocument, sink: Sink, options: TransformOptions) {
    super();
    this.result = new ResultBuilder(sink);
    this.source = source;
    this.current = source;
    this.options = options;
  }

  /** As Saxon spells it, in a stylesheet of any version: `1.0E6` from a million up, and `INF`. */
  override doubleText(value: number): string {
    const size = Math.abs(value);
    if (size === Number.POSITIVE_INFINITY) return value > 0 ? 'INF' : '-INF';
    if (!(size >= 1e6 || (size < 1e-6 && size > 0))) return numberText(value);
    return value
      .toExponential()
      .replace(/^(-?\d)e/, '$1.0e')
      .replace(/e\+?/, 'E');
  }

  /** A value that is made at most once in this run: a global variable, a key's table. */
  keep<T>(owner: unknown, make: () => T): T {
    let value = this.#kept.get(owner) as T | undefined;
    if (value === undefined) {
      value = make();
      this.#kept.set(owner, value);
    }
    return value;
  }

  call(first: Template, node: XPathNode, firstArgs: Arguments): void {
    const outer = this.frame;
    this.#enter(first, node, firstArgs);
    for (let calls = 1; this.tailCall; calls++) {
      if (calls > MOST_TAIL_CALLS) throw new Error(`a template called itself ${MOST_TAIL_CALLS} times without ending`);
      const { template, args } = this.tailCall;
      this.tailCall = undefined;
      this.#enter(template, node, args);
    }
    this.frame = outer;
  }

  #enter({ parameters, slots, body }: Template, node: XPathNode, args: Arguments): void {
    const frame = slots === 0 ? NO_SLOTS : new Array<Value>(slots);
    this.frame = frame;
    for (let i = 0; i < parameters.length; i++)
      frame[i] = args?.get(parameters[i]!.name) ?? parameters[i]!.fallback(node, this);
    body(node, this);
  }

  /** Runs `body` for each node, as the current one. */
  forEach(nodes: readonly XPathNode[], body: Instruction): void {
    const { position, size, current } = this;
    this.size = nodes.length;
    for (let i = 0; i < nodes.length; i++) {
      this.position = i + 1;
      this.current = nodes[i]!;
      body(this.current, this);
    }
    this.position = position;
    this.size = size;
    this.current = current;
  }

  /** Computes something that stands outside any template, with its own variables and `node` as the current one. */
  apart<T>(node: XPathNode, compute: Compute<T>): T {
    const outer = this.frame;
    let value: T | undefined;
    this.frame = [];
    this.forEach([node], () => {
      value = compute(node, this);
    });
    this.frame = outer;
    return value as T;
  }

  /** Has `body` write to a sink of its own. */
  capture<S extends Sink>(sink: S, node: XPathNode, body: Instruction): S {
    const outer = this.result;
    this.result = new ResultBuilder(sink);
    body(node, this);
    this.result = outer;
    return sink;
  }
}

export function runOf(context: Context): Transformation {
  return context as Transformation;
}
