import type { MediatorSpec } from '../../engine/define.ts';
import { JsonDocument } from '../../json/document.ts';
import { MediaType } from '../../message/content-type.ts';
import type { Message } from '../../message/message.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { defineLocalOperation } from '../operation.ts';
import type { conversions } from './conversions.ts';
import { type CsvOperation, csvParameters, isOn, resultParameters } from './parameters.ts';

function operation(name: CsvOperation, summary: string): MediatorSpec {
  return defineLocalOperation<string>(
    `CSV.${name}`,
    summary,
    { ...csvParameters[name], ...resultParameters },
    (scope) => {
      let convert: (typeof conversions)[CsvOperation];
      scope.readsPayload();
      scope.prepare(async () => {
        convert = (await import('./conversions.ts')).conversions[name];
      });
      return (values, message) => {
        const result = convert(values, message);
        const variable = values.responseVariable?.trim();
        const replaces = !variable || isOn(values.overwriteBody);
        if (replaces) replacePayload(message, result);
        if (variable) message.variables.set(variable, new Map(replaces ? [] : [['payload', result]]));
      };
    },
  );
}

function replacePayload(message: Message, result: JsonDocument | XmlElement | string): void {
  if (result instanceof JsonDocument) message.setJson(result);
  else if (typeof result === 'string') message.setText(result);
  else message.setXml(result);
  message.setMessageType(
    MediaType[result instanceof JsonDocument ? 'json' : typeof result === 'string' ? 'text' : 'xml'],
  );
}

export const csvOperations: readonly MediatorSpec[] = [
  operation('csvToCsv', 'Sorts CSV, and drops or renames its rows and columns.'),
  operation('csvToJson', 'Turns CSV into an array of objects.'),
  operation('csvToXml', 'Turns CSV into an element for each record.'),
  operation('jsonToCsv', 'Turns an array of objects into CSV.'),
  operation('xmlToCsv', 'Turns the children of the payload into the records of CSV.'),
];
