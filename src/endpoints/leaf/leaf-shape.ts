import { attr, child, type Fields, observedShape } from '../../engine/spec/index.ts';
import { soapRequestShape } from '../../soap/request-shape.ts';

/** The settings of every endpoint that sends to one address. Numbers are text here, as they may be placeholders. */
export const leafShape = {
  format: attr.choice(['soap11', 'soap12', 'pox', 'get', 'rest'], 'What the message is converted to.'),
  optimize: attr.choice(['mtom', 'swa'], 'Sends binary content as attachments.'),
  encoding: attr.name('The charset to send in.'),
  ...observedShape,
  ...soapRequestShape,
  timeout: child.element(
    {
      duration: child.source('In milliseconds, or an expression in braces. By default, the global timeout.'),
      responseAction: child
        .choice(['fault', 'discard', 'never'], '`fault` runs the fault handlers. It and `discard` count as a failure.')
        .named('responseAction', 'action'),
    },
    'How long to wait for the reply.',
  ),
  markForSuspension: child.element(
    {
      errorCodes: child.text('By default 101504 and 101505; -1 is none.'),
      retriesBeforeSuspension: child.text('How many such failures in a row are tolerated.'),
      retryDelay: child.text('The pause after each, in milliseconds.'),
    },
    'Failures that are tolerated for a while.',
  ),
  suspendOnFailure: child.element(
    {
      errorCodes: child.text('By default every other code; -1 is none.'),
      initialDuration: child.text('In milliseconds; 30000 by default, and when negative.'),
      progressionFactor: child.text('Multiplies each further suspension; by default 1.'),
      maximumDuration: child.text('The longest suspension, in milliseconds.'),
    },
    'Failures that suspend the endpoint.',
  ),
  suspendDurationOnFailure: child.text('The older form of `initialDuration`, in seconds.'),
  retryConfig: child.element(
    {
      disabledErrorCodes: child.text('A group does not try again after these.'),
      enabledErrorCodes: child.text('A group tries again only after these.'),
    },
    'When a failover or load-balance group moves on.',
  ),
};

export type LeafFields = Partial<Fields<typeof leafShape>>;
