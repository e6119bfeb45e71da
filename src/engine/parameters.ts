import { errorText } from '../diagnostics/error-text.ts';
import type { Position, Problems } from '../diagnostics/problems.ts';
import { didYouMean } from '../diagnostics/suggest.ts';
import type { XmlElement } from '../xml/tree.ts';
import { writeXml } from '../xml/writer.ts';
import type { Scope } from './scope.ts';
import { type InvalidValue, parseChoice, parseInteger } from './spec/attributes.ts';
import { attr, child, content, type Fields, inlineElement, placeOf } from './spec/index.ts';

export const parameterShape = {
  name: attr.name('Its name.').required(),
  key: attr.name('A local entry or registry key that holds its value.'),
  value: attr.text('Its value, in place of text.'),
  locked: attr.text('Has no effect, as in Axis2.'),
  text: content.text('Its value. `$SYSTEM:`, `$FILE:`, `${configs.…}` and `{wso2:vault-lookup(…)}` are resolved.'),
  xml: content.xml('Its value, when that is XML.'),
};

type ParameterDefinition = Fields<typeof parameterShape>;

export const parameterList = child.list('parameter', parameterShape, 'A setting of the artifact or its transport.');

export interface Parameter {
  /** Trimmed, with placeholders resolved. */
  readonly text: string;
  readonly xml: XmlElement | undefined;
  readonly at: Position;
  /** Its placeholder has no value here, which `myelin check` only warns of; `text` is then the placeholder. */
  readonly isUnresolved: boolean;
}

/** The `<parameter>`s of an artifact. The typed getters report a bad value at its place, and give undefined. */
export class Parameters {
  readonly all: ReadonlyMap<string, Parameter>;
  /** The artifact's own place. */
  readonly at: Position;
  readonly #problems: Problems;

  constructor(all: ReadonlyMap<string, Parameter>, at: Position, problems: Problems) {
    this.all = all;
    this.at = at;
    this.#problems = problems;
  }

  static compile(definitions: readonly ParameterDefinition[], scope: Scope): Parameters {
    const entries = definitions.map((definition): [string, Parameter] => {
      const at = placeOf(definition);
      const written = (definition.text ?? definition.value ?? '').trim();
      const text = definition.key
        ? scope.requiredResource(definition.key, at)?.text.trim()
        : scope.resolve(written, at);
      const xml = definition.xml[0] && inlineElement(definition.xml[0]);
      return [definition.name, { text: text ?? written, xml, at, isUnresolved: text === undefined }];
    });
    return new Parameters(new Map(entries), scope.at, scope.problems);
  }

  /** Differs whenever a name or value does. */
  get fingerprint(): string {
    return JSON.stringify([...this.all].map(([name, { text, xml }]) => [name, text, xml && writeXml(xml)]));
  }

  placeOf(name: string): Position {
    return this.all.get(name)?.at ?? this.at;
  }

  /** Undefined when it is absent or empty. */
  text(name: string): string | undefined {
    return this.all.get(name)?.text || undefined;
  }

  required(name: string, hint?: string): string | undefined {
    const text = this.text(name);
    if (text === undefined) this.#problems.error('missing', this.at, `the parameter "${name}" is missing`, hint);
    return text;
  }

  boolean(name: string): boolean | undefined {
    return this.parse(name, (text) => parseChoice(text, ['true', 'false']) === 'true');
  }

  integer(name: string, least?: number): number | undefined {
    return this.parse(name, (text) => parseInteger(text, least));
  }

  choice<const C extends string>(name: string, choices: readonly C[]): C | undefined {
    return this.parse(name, (text) => parseChoice(text, choices));
  }

  /** `parser` throws an Error that says what is wrong. */
  parse<T>(name: string, parser: (text: string) => T): T | undefined {
    const parameter = this.all.get(name);
    if (!parameter?.text || parameter.isUnresolved) return undefined;
    try {
      return parser(parameter.text);
    } catch (error) {
      const text = `the parameter "${name}": ${errorText(error)}`;
      this.#problems.error('invalid-value', parameter.at, text, (error as InvalidValue).hint);
      return undefined;
    }
  }

  /** Warns of each parameter that starts with `prefix` and is not among `known`. */
  warnOfUnknown(prefix: string, known: readonly string[]): void {
    for (const [name, { at }] of this.all) {
      if (!name.startsWith(prefix) || known.includes(name)) continue;
      const hint = didYouMean(name, known) ?? 'Remove it.';
      this.#problems.warn('no-effect', at, `the parameter "${name}" is not known and has no effect`, hint);
    }
  }
}
