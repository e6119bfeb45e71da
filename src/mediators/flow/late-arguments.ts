import type { FlowMessage } from '../../engine/flow-message.ts';
import { CONTINUE, type Outcome } from '../../engine/step.ts';
import type { Expression } from '../../expression/expression.ts';
import type { Message, TemplateArgument } from '../../message/message.ts';

const payloadReaders = new WeakSet<object>();

/** A template's `{{…}}` argument, which is evaluated wherever `$func:` reads it. */
export function lateArgument(expression: Expression): TemplateArgument {
  const read = (message: Message): ReturnType<Expression['value']> => expression.value(message);
  if (expression.readsPayload) payloadReaders.add(read);
  return read;
}

/** For a step that may leave a streamed payload. A later `$func:` cannot know at load that it will read that. */
export function collectForArguments(message: FlowMessage): Outcome {
  if (!message.templateArguments || !message.payload.isPending) return CONTINUE;
  for (const argument of message.templateArguments.values())
    if (typeof argument === 'function' && payloadReaders.has(argument)) return message.collect().then(() => CONTINUE);
  return CONTINUE;
}
