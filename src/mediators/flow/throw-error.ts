import { defineMediator } from '../../engine/define.ts';
import { attr } from '../../engine/spec/index.ts';
import { Fault } from '../../message/fault.ts';

export const throwError = defineMediator({
  element: 'throwError',
  summary: 'Faults with a code and text of your own.',
  shape: {
    type: attr.name('Becomes ERROR_CODE.').required(),
    errorMessage: attr.dynamic('Becomes ERROR_MESSAGE.').required(),
  },
  compile({ type, errorMessage }, scope) {
    const text = errorMessage.text.startsWith('${')
      ? scope.embeddedText(errorMessage)
      : scope.dynamicText(errorMessage);
    return (message) => {
      throw new Fault(text(message) ?? '', { code: type });
    };
  },
});
