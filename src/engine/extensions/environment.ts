import { HeaderMap } from '../../message/headers.ts';
import { Payload } from '../../message/payload.ts';
import type { Configuration } from '../configuration.ts';
import type { FlowMessage } from '../flow-message.ts';
import { SEQUENCES } from '../kinds.ts';
import type { Runtime } from '../runtime.ts';
import { runSequence } from '../sequences.ts';
import type { Step } from '../step.ts';
import type * as api from './api.ts';
import { Context, type Surroundings } from './context.ts';

const contexts = new WeakMap<FlowMessage, Context>();

function surroundingsOf(message: FlowMessage): Surroundings {
  return message.configuration.derive(surroundings);
}

export function contextOf(message: FlowMessage): Context {
  let context = contexts.get(message);
  if (!context) {
    context = new Context(message, surroundingsOf(message));
    contexts.set(message, context);
  }
  return context;
}

/** Built-in mediators, as one that an extension can run. */
export function stepAsMediator(type: string, step: Step): api.Mediator {
  return { getType: () => type, mediate: (context) => step(Context.messageOf(context)) };
}

function surroundings(configuration: Configuration): Surroundings {
  const view = configurationView(configuration);
  return { configuration: () => view, environment: newEnvironment(configuration.runtime) };
}

function configurationView(configuration: Configuration): api.Configuration {
  return {
    getEntry(key) {
      const resource = configuration.resource(key);
      return resource?.looksLikeXml ? resource.xml.clone() : resource?.text;
    },
    getSequence: (key) =>
      configuration.find(SEQUENCES, key) || configuration.resource(key)
        ? stepAsMediator('sequence', (message) => runSequence(message, key))
        : undefined,
    getProperty: (name) => configuration.synapseProperty(name) ?? configuration.systemProperty(name),
  };
}

/** `current` is for `init`, which runs before its configuration is the runtime's. */
export function newEnvironment(
  runtime: Runtime,
  current = (): Configuration => runtime.configuration,
): api.Environment {
  return {
    home: runtime.settings.home,
    log: runtime.log.category('extensions'),
    getConfiguration: () => current().derive(surroundings).configuration(),
    async injectMessage(sequence, prepare) {
      const message = runtime.newMessage({ headers: new HeaderMap(), payload: new Payload() });
      const { flow } = message;
      void flow.run(message, async () => {
        await prepare?.(contextOf(message));
        return runSequence(message, sequence);
      });
      await flow.ended();
      if (flow.failure) throw flow.failure;
    },
  };
}
