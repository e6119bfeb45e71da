import { didYouMean } from '../../diagnostics/suggest.ts';
import { XML_NAMESPACE } from '../names.ts';
import { CORE_FUNCTIONS, type XPathFunction } from './functions.ts';
import { NodeTest } from './node-test.ts';
import { arithmetic, comparison } from './operators.ts';
import { union } from './order.ts';
import { pathFromNode, pathFromNodes } from './paths.ts';
import { filterNodes, type Predicate, predicateOf, type Step, stepOf, stepsBelow } from './steps.ts';
import {
  type CallSyntax,
  isAnyDescendantOrSelf,
  type Name,
  nameText,
  type Operator,
  type PathSyntax,
  type StepSyntax,
  type Syntax,
  someSyntax,
  XPathError,
} from './syntax.ts';
import {
  asBoolean,
  asFirst,
  asNodes,
  asNumber,
  type Code,
  type Evaluate,
  type NodeSet,
  type NodesCode,
  rootOf,
  type XPathNode,
} from './values.ts';

/** What the language around XPath supplies. */
export interface XPathHost {
  namespace(prefix: string): string | undefined;
  variable?(name: Name): Code | undefined;
  /** Asked before XPath's own functions. */
  function?(call: CallSyntax): XPathFunction | undefined;
  /** May replace the XPath 1.0 meaning of an operator. */
  operation?(operator: Operator | 'negate', operands: readonly Code[], code: Code): Code;
  /** Asked, if the expression uses its context node at all, for a way to get that only once it is needed. */
  contextNode?(): Evaluate<XPathNode>;
  /** The node that `/` stands for, given the top of the context node's tree. */
  readonly root?: Evaluate<XPathNode>;
  /** One Context serves many evaluations, over trees that do not change. */
  readonly sharesContext?: boolean;
}

const CONTEXT_NODE: PathSyntax = { kind: 'path', from: 'context', steps: [] };

/** Turns expressions into closures. Throws an XPathError for a name that the host does not know. */
export class XPathCompiler {
  readonly #host: XPathHost;
  #predicateDepth = 0;

  constructor(host: XPathHost) {
    this.#host = host;
  }

  compile(syntax: Syntax): Code {
    switch (syntax.kind) {
      case 'string': {
        const { value } = syntax;
        return { type: 'string', evaluate: () => value };
      }
      case 'number': {
        const { value } = syntax;
        return { type: 'number', isInteger: Number.isInteger(value), evaluate: () => value };
      }
      case 'variable':
        return this.#host.variable?.(syntax) ?? unresolved(`there is no variable $${nameText(syntax)}`);
      case 'call':
        return this.#call(syntax);
      case 'negate': {
        const code = this.compile(syntax.operand);
        const operand = asNumber(code);
        const negated: Code = { type: 'number', evaluate: (node, context) => -operand(node, context) };
        return this.#host.operation?.('negate', [code], negated) ?? negated;
      }
      case 'binary': {
        const operands = [this.compile(syntax.left), this.compile(syntax.right)] as const;
        const code = binary(syntax.operator, ...operands);
        return this.#host.operation?.(syntax.operator, operands, code) ?? code;
      }
      case 'filter':
        return syntax.predicates.reduce(
          (code, predicate) => filter(code, this.predicate(predicate)),
          this.compile(syntax.source),
        );
      case 'path':
        return this.#path(syntax);
    }
  }

  step({ axis, test, predicates }: StepSyntax): Step {
    const nodeTest = NodeTest.of(test, axis, (prefix) => this.namespace(prefix));
    return stepOf(
      axis,
      nodeTest,
      predicates.map((predicate) => this.predicate(predicate)),
    );
  }

  namespace(prefix: string): string {
    if (prefix === 'xml') return XML_NAMESPACE;
    return this.#host.namespace(prefix) ?? unresolved(`the prefix "${prefix}" is not declared`);
  }

  predicate(syntax: Syntax): Predicate {
    this.#predicateDepth++;
    const code = this.compile(syntax);
    this.#predicateDepth--;
    return predicateOf(syntax, code);
  }

  #call(call: CallSyntax): Code {
    const name = nameText(call);
    const known = this.#host.function?.(call) ?? (call.prefix === '' ? CORE_FUNCTIONS.get(name) : undefined);
    if (known === undefined) {
      const hint = didYouMean(
        call.localName,
        [...CORE_FUNCTIONS.keys()].filter((other) => other !== call.localName),
      );
      throw new XPathError(hint ? 'unresolved' : 'foreign', `there is no function ${name}()${hint ? `. ${hint}` : ''}`);
    }
    const { least, most } = known;
    if (call.args.length < least || call.args.length > most) {
      const count =
        least === most ? least : most === Number.POSITIVE_INFINITY ? `${least} or more` : `${least} to ${most}`;
      unresolved(`${name}() takes ${count} argument${most === 1 ? '' : 's'}, not ${call.args.length}`);
    }
    const args = call.args.length === 0 && known.defaultsToContext ? [CONTEXT_NODE] : call.args;
    return known.compile(args.map((argument) => this.compile(argument)));
  }

  #path(path: PathSyntax): NodesCode {
    const steps = this.#steps(path.steps);
    if (typeof path.from !== 'string') return pathFromNodes(asNodes(this.compile(path.from)), steps);
    const focus = this.#predicateDepth === 0 ? this.#host.contextNode?.() : undefined;
    if (path.from === 'context') return pathFromNode(focus, steps);
    const choose = this.#host.root ?? ((top: XPathNode) => top);
    const root: Evaluate<XPathNode> = (node, context) => choose(rootOf(focus ? focus(node, context) : node), context);
    const repeats = this.#predicateDepth > 0 || this.#host.sharesContext;
    return repeats && steps.length > 0 && this.#isConstant(path)
      ? remembered(root, pathFromNode(undefined, steps))
      : pathFromNode(root, steps);
  }

  #steps(syntax: readonly StepSyntax[]): Step[] {
    const wanted = syntax.filter(
      ({ axis, test, predicates }) => axis !== 'self' || test.kind !== 'node' || predicates.length > 0,
    );
    const steps: Step[] = [];
    for (let i = 0; i < wanted.length; i++) {
      if (isAnyDescendantOrSelf(wanted[i]!) && i + 1 < wanted.length)
        steps.push(...stepsBelow(this.step(wanted[++i]!)));
      else steps.push(this.step(wanted[i]!));
    }
    return steps;
  }

  /** For as long as one Context lasts, it depends on nothing but the tree. */
  #isConstant(path: PathSyntax): boolean {
    const varies = (part: Syntax): boolean =>
      part.kind === 'variable' || (part.kind === 'call' && !CORE_FUNCTIONS.has(nameText(part)));
    return !this.#host.sharesContext || !someSyntax(path, varies);
  }
}

function binary(operator: Operator, a: Code, b: Code): Code {
  switch (operator) {
    case 'or':
    case 'and': {
      const [first, second, decisive] = [asBoolean(a), asBoolean(b), operator === 'or'];
      return {
        type: 'boolean',
        evaluate: (node, context) => (first(node, context) === decisive ? decisive : second(node, context)),
      };
    }
    case '|': {
      const [first, second] = [asNodes(a), asNodes(b)];
      return { type: 'nodes', evaluate: (node, context) => union(first(node, context), second(node, context)) };
    }
    case '+':
    case '-':
    case '*':
    case 'div':
    case 'mod':
      return { type: 'number', evaluate: arithmetic(operator, a, b) };
    default:
      return { type: 'boolean', evaluate: comparison(operator, a, b) };
  }
}

function unresolved(message: string): never {
  throw new XPathError('unresolved', message);
}

function filter(source: Code, predicate: Predicate): Code {
  if (predicate.nth === 1) return firstOnly(source);
  const nodes = asNodes(source);
  return { type: 'nodes', evaluate: (node, context) => filterNodes(nodes(node, context), predicate, context) };
}

function firstOnly(source: Code): NodesCode {
  const first = asFirst(source);
  const evaluate: Evaluate<NodeSet> = (node, context) => {
    const found = first(node, context);
    return found ? [found] : [];
  };
  return { type: 'nodes', evaluate, first };
}

function remembered(rootFor: Evaluate<XPathNode>, path: NodesCode): NodesCode {
  const once =
    (evaluate: Evaluate<NodeSet>): Evaluate<NodeSet> =>
    (node, context) => {
      const root = rootFor(node, context);
      context.remembered ??= new Map();
      const known = context.remembered.get(evaluate);
      if (known?.root === root) return known.nodes;
      const nodes = evaluate(root, context);
      context.remembered.set(evaluate, { root, nodes });
      return nodes;
    };
  const head = once(firstOnly(path).evaluate);
  return {
    type: 'nodes',
    evaluate: once(path.evaluate),
    first: (node, context) => head(node, context)[0],
    exists: (node, context) => head(node, context).length > 0,
  };
}
