import { defineMediator } from '../../../engine/define.ts';
import { attr } from '../../../engine/spec/index.ts';
import { andThen, CONTINUE } from '../../../engine/step.ts';
import { NO_PARAMETERS, resultElement, Transformer } from './transformer.ts';

export const fastXslt = defineMediator({
  element: 'fastXSLT',
  summary: 'Transforms the message as it came, SOAP envelope and all. It is no faster than `xslt`.',
  shape: {
    key: attr.key('The local entry or registry resource that holds the stylesheet.').required(),
  },
  compile({ key }, scope) {
    const transformer = new Transformer(scope, key, new Map());
    return (message) => {
      // Synapse transforms the incoming bytes, unless an earlier mediator has parsed them.
      const wasParsed = message.payload.isParsed;
      const { envelope, content } = message;
      const source = wasParsed || message.payload.isWrapped ? content : envelope;
      if (source === undefined) return CONTINUE;
      return andThen(transformer.transform(message, source, NO_PARAMETERS), (result) => {
        message.setXml(resultElement(result));
        return CONTINUE;
      });
    };
  },
});
