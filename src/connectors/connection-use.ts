import { errorText } from '../diagnostics/error-text.ts';
import type { FlowMessage } from '../engine/flow-message.ts';
import type { Scope } from '../engine/scope.ts';
import { CONTINUE, type Step } from '../engine/step.ts';
import { Fault } from '../message/fault.ts';
import { InvalidArgument, type Written } from './arguments.ts';

export type ConnectionOf<C> = (message: FlowMessage) => C;

/** How a connector's operations come by their connection. */
interface ConnectionUse<C> {
  /** The `init` operation, which leaves its connection in a property. */
  compileInit(written: Written, scope: Scope): Step;
  /** The connection of a `configKey`, or without one, that of the last `init` that the message passed. */
  compileChoice(init: Written | undefined, scope: Scope): ConnectionOf<C>;
}

export function connectionUse<C extends object>(
  connector: string,
  kind: abstract new (...args: never[]) => C,
  compile: (written: Written, scope: Scope) => ConnectionOf<C>,
): ConnectionUse<C> {
  const property = `_${connector.toUpperCase()}_CONNECTION`;
  const current: ConnectionOf<C> = ({ properties }) => {
    const connection = properties.get(property);
    if (connection instanceof kind) return connection;
    throw new InvalidArgument(`${connector}.init`, 'none has run, and the operation has no configKey');
  };
  return {
    compileInit(written, scope) {
      const connectionOf = compile(written, scope);
      return (message) => {
        message.properties.set(property, connectionOf(message));
        return CONTINUE;
      };
    },
    compileChoice: (init, scope) => (init ? compile(init, scope) : current),
  };
}

/** Upstream's ERROR_CODE and ERROR_MESSAGE. */
export type ErrorName = readonly [code: number, name: string];

export function operationFault(error: unknown, [code, name]: ErrorName): Fault {
  if (error instanceof Fault) return error;
  // ERROR_MESSAGE is the first line.
  return new Fault(`${name}\n${errorText(error)}`, { code, detail: errorText(error) });
}
