import { defineMediator, type MediatorSpec } from '../engine/define.ts';
import type { Scope } from '../engine/scope.ts';
import { attr, child, type Fields, type Shape } from '../engine/spec/index.ts';
import type { Step } from '../engine/step.ts';
import { compileArguments, type Written } from './arguments.ts';

/** The prose of each parameter. */
export type Summaries = Readonly<Record<string, string>>;

interface ConnectorCode<Name extends string> {
  compileInit(written: Written, scope: Scope): Step;
  compileOperation(name: Name, written: Written, init: Written | undefined, scope: Scope): Step;
}

/** A connector whose operations reach a server, which an `init` operation names. */
interface Connector<Name extends string> {
  readonly name: string;
  /** What a connection leads to, such as `file system`. */
  readonly target: string;
  readonly connection: Summaries;
  /** Parameters of every operation. */
  readonly common: Summaries;
  /** For each: its prose, how many of its first parameters are required, and those parameters. */
  readonly operations: Readonly<Record<Name, readonly [string, number, Summaries]>>;
  /** The code loads only for a configuration that uses it. */
  load(): Promise<ConnectorCode<NoInfer<Name>>>;
}

const NO_EFFECT = 'Has no effect.';

export function noEffect(...names: string[]): Summaries {
  return Object.fromEntries(names.map((name) => [name, NO_EFFECT]));
}

export function defineConnector<Name extends string>(connector: Connector<Name>): MediatorSpec[] {
  const { name, target, connection } = connector;
  const init = defineMediator({
    element: `${name}.init`,
    summary: `Names the ${target} of the \`${name}.*\` operations that follow, or in a local entry, of those with its key.`,
    shape: shapeOf(connection, 0),
    compile(fields, scope) {
      const written = writtenOf(fields, connection, scope);
      return lazily(connector, scope, (code) => code.compileInit(written, scope));
    },
  });
  return [init, ...(Object.keys(connector.operations) as Name[]).map((one) => defineOperation(connector, one))];
}

function defineOperation<Name extends string>(connector: Connector<Name>, name: Name): MediatorSpec {
  const [summary, required, own] = connector.operations[name];
  const parameters = { ...own, ...connector.common };
  const configKey = attr.name(`The local entry that holds its \`<${connector.name}.init>\`.`);
  return defineMediator({
    element: `${connector.name}.${name}`,
    summary,
    shape: { configKey, ...shapeOf(parameters, required) },
    compile(fields, scope) {
      const init = fields.configKey === undefined ? undefined : namedConnection(connector, fields.configKey, scope);
      const written = writtenOf(fields, parameters, scope);
      return lazily(connector, scope, (code) => code.compileOperation(name, written, init, scope));
    },
  });
}

/** The `init` in a local entry. Editing the entry compiles its users again. */
function namedConnection<Name extends string>(
  connector: Connector<Name>,
  key: string,
  scope: Scope,
): Written | undefined {
  const init = `${connector.name}.init`;
  const entry = scope.requiredResource(key);
  if (!entry) return undefined;
  if (!entry.looksLikeXml || entry.xml.localName !== init) {
    return scope.error('invalid-value', `the local entry "${key}" does not hold a <${init}>`);
  }
  const { element, fields } = scope.runtime.catalog.readMediator(entry.xml, scope.problems);
  return element === init ? writtenOf(fields as Fields<Shape>, connector.connection, scope) : undefined;
}

function shapeOf(parameters: Summaries, required: number): Shape {
  return Object.fromEntries(
    Object.entries(parameters).map(([name, summary], index) => {
      const field = child.source(summary);
      return [name, index < required ? field.required() : field];
    }),
  );
}

function lazily<Name extends string>(
  connector: Connector<Name>,
  scope: Scope,
  compile: (code: ConnectorCode<Name>) => Step,
): Step {
  let step: Step;
  scope.prepare(async () => {
    step = compile(await connector.load());
  });
  return (message) => step(message);
}

function writtenOf(fields: Fields<Shape>, parameters: Summaries, scope: Scope): Written {
  const idle = Object.keys(parameters).filter((name) => parameters[name] === NO_EFFECT && fields[name]);
  if (idle.length > 0) scope.warn('no-effect', `these have no effect: ${idle.join(', ')}`, 'Remove them.');
  return compileArguments(fields, Object.keys(parameters), scope);
}
