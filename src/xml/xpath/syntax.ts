export const AXES = [
  'ancestor',
  'ancestor-or-self',
  'attribute',
  'child',
  'descendant',
  'descendant-or-self',
  'following',
  'following-sibling',
  'namespace',
  'parent',
  'preceding',
  'preceding-sibling',
  'self',
] as const;

export type Axis = (typeof AXES)[number];
export type Comparison = '=' | '!=' | '<' | '<=' | '>' | '>=';
export type Arithmetic = '+' | '-' | '*' | 'div' | 'mod';
export type Operator = Comparison | Arithmetic | 'or' | 'and' | '|';

export interface Name {
  readonly prefix: string;
  readonly localName: string;
}

export type NodeTestSyntax =
  /** The local name may be `*`. */
  | ({ readonly kind: 'name' } & Name)
  | { readonly kind: 'node' | 'text' | 'comment' }
  | { readonly kind: 'instruction'; readonly target: string | undefined };

export interface StepSyntax {
  readonly axis: Axis;
  readonly test: NodeTestSyntax;
  readonly predicates: readonly Syntax[];
}

export interface PathSyntax {
  readonly kind: 'path';
  readonly from: 'root' | 'context' | Syntax;
  readonly steps: readonly StepSyntax[];
}

export type Syntax =
  | { readonly kind: 'string'; readonly value: string }
  | { readonly kind: 'number'; readonly value: number }
  | ({ readonly kind: 'variable' } & Name)
  | ({ readonly kind: 'call'; readonly args: readonly Syntax[] } & Name)
  | { readonly kind: 'negate'; readonly operand: Syntax }
  | { readonly kind: 'binary'; readonly operator: Operator; readonly left: Syntax; readonly right: Syntax }
  | { readonly kind: 'filter'; readonly source: Syntax; readonly predicates: readonly Syntax[] }
  | PathSyntax;

export type CallSyntax = Extract<Syntax, { kind: 'call' }>;

export class XPathError extends Error {
  override readonly name = 'XPathError';
  /**
   * `unresolved`: an unknown prefix or variable, a misspelt function, or a wrong number of arguments.
   * `foreign`: a function that is like none of ours, so it may come from elsewhere.
   */
  readonly kind: 'syntax' | 'unresolved' | 'foreign' | 'type';

  constructor(kind: XPathError['kind'], message: string) {
    super(message);
    this.kind = kind;
  }
}

export function nameText({ prefix, localName }: Name): string {
  return prefix === '' ? localName : `${prefix}:${localName}`;
}

/** The operands of an expression that are evaluated with its own context node, position and size. */
function operandsOf(syntax: Syntax): readonly Syntax[] {
  switch (syntax.kind) {
    case 'call':
      return syntax.args;
    case 'negate':
      return [syntax.operand];
    case 'binary':
      return [syntax.left, syntax.right];
    case 'filter':
      return [syntax.source];
    case 'path':
      return typeof syntax.from === 'string' ? [] : [syntax.from];
    default:
      return [];
  }
}

function predicatesOf(syntax: Syntax): readonly Syntax[] {
  if (syntax.kind === 'filter') return syntax.predicates;
  return syntax.kind === 'path' ? syntax.steps.flatMap((step) => step.predicates) : [];
}

/** Whether the expression, or any part of it, passes a test. */
export function someSyntax(syntax: Syntax, test: (part: Syntax) => boolean): boolean {
  return test(syntax) || [...operandsOf(syntax), ...predicatesOf(syntax)].some((part) => someSyntax(part, test));
}

/** Whether it calls the named function with its own context, rather than that of a predicate inside it. */
export function callsInFocus(syntax: Syntax, localName: string): boolean {
  if (syntax.kind === 'call' && syntax.localName === localName) return true;
  return operandsOf(syntax).some((operand) => callsInFocus(operand, localName));
}

/** The step that `//` stands for. */
export function isAnyDescendantOrSelf({ axis, test, predicates }: StepSyntax): boolean {
  return axis === 'descendant-or-self' && test.kind === 'node' && predicates.length === 0;
}
