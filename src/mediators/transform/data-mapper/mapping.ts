import { errorText } from '../../../diagnostics/error-text.ts';
import { JsonDocument } from '../../../json/document.ts';
import { parseJson } from '../../../json/reader.ts';
import { writeJson } from '../../../json/writer.ts';
import { Fault } from '../../../message/fault.ts';
import type { Message } from '../../../message/message.ts';
import type { Resource } from '../../../message/resource.ts';
import type { XmlElement } from '../../../xml/tree.ts';
import { readCsvInput, readXmlInput } from './input.ts';
import { writeCsvOutput, writeXmlOutput } from './output.ts';
import { HYPHEN, readSchema, type Schema } from './schema.ts';
import { compileMappingScript } from './script.ts';

export interface MappingSource {
  readonly name: string;
  readonly script: string;
  readonly input: Schema;
  readonly output: Schema;
}

interface MappingOptions {
  /** In ms; 0 is none. */
  readonly timeLimit: number;
  readonly inputType: string | undefined;
  readonly outputType: string | undefined;
}

/** A string is CSV. */
export type Mapping = (message: Message) => JsonDocument | XmlElement | string;

export function readMapping(config: Resource, input: Resource, output: Resource): MappingSource {
  return { name: config.key, script: config.text, input: readSchema(input), output: readSchema(output) };
}

export function compileMapping({ name, script, input, output }: MappingSource, options: MappingOptions): Mapping {
  const [inputType, outputType] = [options.inputType ?? input.format, options.outputType ?? output.format];
  if (!inputType || !outputType)
    throw new Error('"inputType" and "outputType" must be set on <datamapper> or in its schemas');
  const run = compileMappingScript(script, name, input, output, options.timeLimit);
  return (message) => {
    try {
      const json = run(inputOf(message, inputType, input), message);
      if (outputType === 'JSON')
        return JsonDocument.fromText(json.replaceAll(HYPHEN, '-'), message.readOptions.maxDepth);
      return outputType === 'CSV' ? writeCsvOutput(parseJson(json)) : writeXmlOutput(parseJson(json), output);
    } catch (error) {
      throw error instanceof Fault
        ? error
        : new Fault(`The mapping "${name}" failed: ${errorText(error)}`, { cause: error });
    }
  };
}

function inputOf(message: Message, type: string, schema: Schema): string {
  if (type === 'JSON') return message.json?.text ?? '{}';
  if (type === 'CSV') return writeJson(readCsvInput(message, schema));
  const { content } = message;
  const root = /(?:^|:)Envelope$/.test(schema.title) && content?.localName !== 'Envelope' ? message.envelope : content;
  if (!root) throw new Error('the payload is empty');
  return writeJson(readXmlInput(root, schema));
}
