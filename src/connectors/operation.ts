import { errorText } from '../diagnostics/error-text.ts';
import { defineMediator, type MediatorSpec } from '../engine/define.ts';
import type { Scope } from '../engine/scope.ts';
import { child } from '../engine/spec/index.ts';
import { CONTINUE } from '../engine/step.ts';
import { Fault } from '../message/fault.ts';
import type { Message } from '../message/message.ts';

/** The values of an operation's parameters for one message; a blank one is absent. */
export type ParameterValues<K extends string> = { readonly [name in K]?: string | undefined };

type Perform<K extends string> = (values: ParameterValues<K>, message: Message) => void;

/** Declares a connector's operation that works on the message alone. Each parameter is a child with text or `{expression}`. */
export function defineLocalOperation<K extends string>(
  element: string,
  summary: string,
  parameters: Readonly<Record<K, string>>,
  compile: (scope: Scope) => Perform<K>,
): MediatorSpec {
  return defineMediator({
    element,
    summary,
    shape: Object.fromEntries(Object.entries<string>(parameters).map(([name, prose]) => [name, child.source(prose)])),
    compile(fields, scope) {
      const given = Object.keys(parameters).flatMap((name) => {
        const source = fields[name];
        return source ? [[name, scope.dynamicText(source)] as const] : [];
      });
      const perform = compile(scope);
      return (message) => {
        const texts = given.map(([name, read]) => [name, read(message)] as const).filter(([, text]) => text?.trim());
        try {
          perform(Object.fromEntries(texts) as ParameterValues<K>, message);
        } catch (error) {
          throw error instanceof Fault
            ? error
            : new Fault(`<${element}> failed: ${errorText(error)}`, { cause: error });
        }
        return CONTINUE;
      };
    },
  }) as MediatorSpec;
}
