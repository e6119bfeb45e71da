import type { Expression, Mediator } from '../engine/extensions/api.ts';

interface AttributeTypes {
  text: string;
  integer: number;
  number: number;
  boolean: boolean;
  expression: Expression;
}

export interface AttributeDeclaration {
  readonly type: keyof AttributeTypes;
  readonly summary?: string;
  readonly required?: boolean;
  /** Not for an expression. */
  readonly default?: string | number | boolean;
}

export type AttributeDeclarations = Readonly<Record<string, AttributeDeclaration>>;

export type AttributeValues<A extends AttributeDeclarations> = {
  readonly [Name in keyof A]:
    | AttributeTypes[A[Name]['type']]
    | (A[Name] extends { required: true } | { default: string | number | boolean } ? never : undefined);
};

export interface MediatorDeclaration<A extends AttributeDeclarations = AttributeDeclarations> {
  readonly element: string;
  /** Synapse's namespace when absent. */
  readonly namespace?: string;
  readonly summary?: string;
  readonly attributes?: A;
  /** The element holds mediators. */
  readonly children?: boolean;
  /** Runs at load for each such element. `children` runs all of the mediators that it holds. */
  create(attributes: AttributeValues<A>, children: Mediator): Mediator;
}

const declarations = new WeakSet<object>();

/** Adds an element, when a module in `lib/` exports the result. Its checks and `myelin show` come from the declaration. */
export function defineMediator<const A extends AttributeDeclarations>(
  declaration: MediatorDeclaration<A>,
): MediatorDeclaration<A> {
  declarations.add(declaration);
  return declaration;
}

export function isDeclaration(value: object): value is MediatorDeclaration {
  return declarations.has(value);
}
