import { errorText } from '../../diagnostics/error-text.ts';
import type { Position, Problems } from '../../diagnostics/problems.ts';
import { didYouMean } from '../../diagnostics/suggest.ts';

export type UserClass = new (...parameters: unknown[]) => object;

/** The classes that modules in `lib/` declare, by name. */
type UserClasses = ReadonlyMap<string, UserClass>;

/** What an instance is wanted for. */
export interface Role {
  /** Such as `a mediator`. */
  readonly noun: string;
  /** Signatures for the skeleton, such as `mediate(context)`. An instance needs at least one of them. */
  readonly methods: readonly string[];
}

export interface ClassProperty {
  readonly name: string;
  readonly value: unknown;
  readonly at?: Position | undefined;
}

export interface InstanceRequest {
  readonly className: string;
  readonly role: Role;
  readonly at: Position;
  readonly properties?: readonly ClassProperty[];
  /** For the constructor. */
  readonly parameters?: readonly unknown[];
}

type Members = Record<string, unknown>;

/** Builds the class that has that name, and sets its properties. Undefined, and reported, when that fails. */
export function instantiate<T extends object>(
  classes: UserClasses,
  request: InstanceRequest,
  problems: Problems,
): T | undefined {
  const { className, role, at, properties = [], parameters = [] } = request;
  const Class = classes.get(className);
  if (!Class) {
    problems.error('java-class', at, `no module in lib/ declares the class "${className}"`, wayOut(classes, request));
    return undefined;
  }
  const before = problems.errorCount;
  const attempt = <R>(place: Position, work: () => R): R | undefined => {
    try {
      return work();
    } catch (error) {
      problems.error('invalid-value', place, `${className}: ${errorText(error)}`);
      return undefined;
    }
  };
  const instance = attempt(at, () => new Class(...parameters)) as Members | undefined;
  if (!instance) return undefined;
  const names = role.methods.map((signature) => signature.split('(')[0]!);
  if (names.length && !names.some((name) => typeof instance[name] === 'function')) {
    const hint = `Give it the method ${role.methods.join(' or ')}.`;
    problems.error('invalid-value', at, `${className} is not ${role.noun}`, hint);
  }
  for (const { name, value, at: place = at } of properties) {
    // An undefined value only checks that the property exists.
    attempt(place, () => (value === undefined ? setterOf(instance, name) : setterOf(instance, name)(value)));
  }
  return problems.errorCount === before ? (instance as T) : undefined;
}

function setterName(property: string): string {
  return `set${property.charAt(0).toUpperCase()}${property.slice(1)}`;
}

/** Sets by `setName(value)`, else the field `name`, else `addProperty(name, value)`. Throws when there is none. */
export function setterOf(instance: object, name: string): (value: unknown) => void {
  const members = instance as Members;
  const initial = name in Object.prototype ? undefined : members[name];
  const converted = (value: unknown): unknown => (typeof value === 'string' ? asTypeOf(initial, name, value) : value);
  const { [setterName(name)]: setter, addProperty } = members;
  if (typeof setter === 'function') return (value) => setter.call(instance, converted(value));
  if (name in members && !(name in Object.prototype) && typeof initial !== 'function') {
    return (value) => {
      members[name] = converted(value);
    };
  }
  if (typeof addProperty === 'function') return (value) => addProperty.call(instance, name, value);
  const hint = didYouMean(name, Object.keys(members)) ?? '';
  throw new Error(`it has no field "${name}" and no method ${setterName(name)}. ${hint}`.trim());
}

/** JavaScript declares no types, so a field's first value stands for its type. */
function asTypeOf(initial: unknown, name: string, text: string): unknown {
  const trimmed = text.trim();
  const refuse = (kind: string): never => {
    throw new Error(`"${name}" takes ${kind}, not ${JSON.stringify(text.slice(0, 80))}`);
  };
  switch (typeof initial) {
    case 'number':
      return trimmed && !Number.isNaN(Number(trimmed)) ? Number(trimmed) : refuse('a number');
    case 'bigint':
      return /^[+-]?\d+$/.test(trimmed) ? BigInt(trimmed) : refuse('a whole number');
    case 'boolean':
      return /^(true|false)$/i.test(trimmed) ? trimmed.toLowerCase() === 'true' : refuse('true or false');
    default:
      return text;
  }
}

function wayOut(classes: UserClasses, { className, role, properties = [] }: InstanceRequest): string {
  const simpleName = className.replace(/^.*\./, '').replace(/^(?=\d|$)|[^\w$]/g, '_');
  const key = (name: string): string => (/^[A-Za-z_$][\w$]*$/.test(name) ? name : JSON.stringify(name));
  return [
    ...[didYouMean(className, classes.keys()) ?? []].flat(),
    `Myelin runs no Java. Create lib/${simpleName}.js and port the class to it (docs/extensions.md):`,
    `  export default class ${simpleName} {`,
    `    static className = ${JSON.stringify(className)};`,
    ...new Set(properties.map(({ name }) => `    ${key(name)} = '';`)),
    ...role.methods.map((signature) => `    ${signature} {}`),
    '  }',
  ].join('\n');
}
