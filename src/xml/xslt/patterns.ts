import type { XPathCompiler } from '../xpath/compiler.ts';
import type { NodeTest } from '../xpath/node-test.ts';
import { type Step, takeStep } from '../xpath/steps.ts';
import { isAnyDescendantOrSelf, type StepSyntax, type Syntax } from '../xpath/syntax.ts';
import { asNodes, type XPathNode } from '../xpath/values.ts';
import { NeedsSaxon } from './sheet.ts';
import type { Compute } from './transformation.ts';

/** One alternative of a pattern. */
export interface Pattern {
  readonly matches: Compute<boolean>;
  readonly priority: number;
  /** The test that the matched node itself must pass, if there is one. */
  readonly test: NodeTest | undefined;
}

export function compilePattern(syntax: Syntax, compiler: XPathCompiler): Pattern[] {
  if (syntax.kind === 'binary' && syntax.operator === '|') {
    return [...compilePattern(syntax.left, compiler), ...compilePattern(syntax.right, compiler)];
  }
  const { from, steps } = syntax.kind === 'path' ? syntax : { from: syntax, steps: [] };
  let matches = anchorOf(from, compiler);
  let test: NodeTest | undefined;
  for (const [i, stepSyntax] of steps.entries()) {
    if (isAnyDescendantOrSelf(stepSyntax) && i + 1 < steps.length) {
      matches = matches && orAnyAncestor(matches);
      continue;
    }
    if (stepSyntax.axis !== 'child' && stepSyntax.axis !== 'attribute')
      throw new NeedsSaxon(`a pattern uses the ${stepSyntax.axis} axis`);
    const step = compiler.step(stepSyntax);
    matches = below(matches, matcherOf(step));
    test = step.test;
  }
  return [
    {
      matches: matches!,
      test,
      priority:
        from === 'context' && steps.length === 1
          ? priorityOf(steps[0]!)
          : steps.length === 0 && from === 'root'
            ? -0.5
            : 0.5,
    },
  ];
}

export function anyOf(patterns: readonly Pattern[]): Compute<boolean> {
  return (node, run) => patterns.some(({ matches }) => matches(node, run));
}

function priorityOf({ test, predicates }: StepSyntax): number {
  if (predicates.length > 0) return 0.5;
  if (test.kind === 'name') return test.localName !== '*' ? 0 : test.prefix === '' ? -0.5 : -0.25;
  return test.kind === 'instruction' && test.target !== undefined ? 0 : -0.5;
}

function anchorOf(from: 'root' | 'context' | Syntax, compiler: XPathCompiler): Compute<boolean> | undefined {
  if (from === 'context') return undefined;
  if (from === 'root') return (node) => node.kind === 'document';
  if (from.kind !== 'call' || from.localName !== 'key') throw new NeedsSaxon('a pattern is not one of XSLT 1.0');
  const nodes = asNodes(compiler.compile(from));
  return (node, run) => nodes(node, run).includes(node);
}

function orAnyAncestor(matches: Compute<boolean>): Compute<boolean> {
  return (node, run) => {
    for (let at: XPathNode | undefined = node; at; at = at.parent) if (matches(at, run)) return true;
    return false;
  };
}

function below(parentMatches: Compute<boolean> | undefined, matches: Compute<boolean>): Compute<boolean> {
  return parentMatches ? (node, run) => matches(node, run) && parentMatches(node.parent!, run) : matches;
}

function matcherOf(step: Step): Compute<boolean> {
  const { test, predicates } = step;
  const wantsAttribute = step.axis === 'attribute';
  const passes = (node: XPathNode): boolean =>
    test.matches(node) &&
    (node.kind === 'attribute') === wantsAttribute &&
    node.kind !== 'document' &&
    node.kind !== 'namespace';
  if (predicates.length === 0) return passes;
  if (!predicates.some(({ positional }) => positional)) {
    return (node, run) => passes(node) && predicates.every((predicate) => predicate.test(node, run));
  }
  // Working out the step once for each parent keeps a long list of siblings linear.
  return (node, run) => {
    if (!passes(node)) return false;
    const parent = node.parent!;
    const byParent = run.keep(step, () => new Map<XPathNode, Set<XPathNode>>());
    if (!byParent.has(parent)) byParent.set(parent, new Set(takeStep(step, [parent], true, run)));
    return byParent.get(parent)!.has(node);
  };
}
