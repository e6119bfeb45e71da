import { defineMediator } from '../../../engine/define.ts';
import type { Scope } from '../../../engine/scope.ts';
import { attr, type Fields, placeOf, type Source, SYNAPSE_NAMESPACE } from '../../../engine/spec/index.ts';
import { andThen, CONTINUE, type Step } from '../../../engine/step.ts';
import { JsonDocument } from '../../../json/document.ts';
import { MediaType } from '../../../message/content-type.ts';
import type { Message } from '../../../message/message.ts';
import { payloadElement } from '../../../message/payload.ts';
import { perResource } from '../../../message/resource.ts';
import { XmlElement } from '../../../xml/tree.ts';
import { fixedResource } from '../../resources.ts';
import type { Mapping } from './mapping.ts';

const FORMATS = ['XML', 'JSON', 'CSV'] as const;
/** A mapping goes through a whole payload, so it gets at least this much of `limits.script_time`. */
const LEAST_TIME_LIMIT_MS = 10_000;

const shape = {
  config: attr
    .key('The mapping script, a `.dmc` resource. The `.ts` beside it serves when it has not been built.')
    .required(),
  inputSchema: attr.key('The structure of the input.').required(),
  outputSchema: attr.key('The structure of the output.').required(),
  inputType: attr.choice(FORMATS, 'The format of the input, unless its schema says.'),
  outputType: attr.choice(FORMATS, 'The format of the output, unless its schema says.'),
  xsltStyleSheet: attr.key('The same mapping as XSLT, which runs when the script is empty.'),
  target: attr.choice(['body', 'variable'], 'Where the result goes.').default('body'),
  variable: attr.name('The variable, when that is the target.'),
};

type DataMapper = Fields<typeof shape>;

export const dataMapper = defineMediator({
  element: 'datamapper',
  summary: 'Converts the payload with a mapping from the Data Mapper editor.',
  shape,
  compile(fields, scope) {
    scope.readsPayload();
    const { config, xsltStyleSheet, target, variable } = fields;
    if (target === 'variable' && !variable) scope.error('missing', '<datamapper target="variable"> needs "variable"');
    if (xsltStyleSheet && fixedResource(config, scope)?.text.trim() === '') {
      return styleSheetStep(xsltStyleSheet, target === 'variable' ? variable : undefined, scope);
    }
    const mapping = mappingOf(fields, scope);
    return (message) => {
      if (target === 'variable') message.variables.set(variable!, mapping(message));
      else replacePayload(message, mapping(message));
      return CONTINUE;
    };
  },
});

function mappingOf(fields: DataMapper, scope: Scope): Mapping {
  const keys = [fields.config, fields.inputSchema, fields.outputSchema] as const;
  const [config, input, output] = keys.map((key) => fixedResource(key, scope));
  const source = config ? undefined : fixedResource(fields.config, scope, (key) => key.replace(/\.dmc$/, '.ts'));
  const utilities = source && fixedResource(fields.config, scope, (key) => key.replace(/[^/:]*$/, 'dm-utils.ts'));
  const lookups = source ? [] : keys.map((key) => scope.resourceByKey(key));
  const { scriptTime } = scope.runtime.limits;
  const options = { ...fields, timeLimit: scriptTime && Math.max(scriptTime, LEAST_TIME_LIMIT_MS) };
  let mapping: Mapping;
  scope.prepare(async () => {
    const { compileMapping, readMapping } = await import('./mapping.ts');
    if (source) {
      const { readTypeScriptMapping } = await import('./typescript.ts');
      mapping = compileMapping(await readTypeScriptMapping(source, utilities), options);
      return;
    }
    const compiled = perResource((a) =>
      perResource((b) => perResource((c) => compileMapping(readMapping(a, b, c), options))),
    );
    mapping = (message) => compiled(lookups[0]!(message))(lookups[1]!(message))(lookups[2]!(message))(message);
    if (config && input && output)
      scope.attempt(() => compiled(config)(input)(output), 'invalid-value', placeOf(fields.config));
  });
  return (message) => mapping(message);
}

function replacePayload(message: Message, result: ReturnType<Mapping>): void {
  if (result instanceof JsonDocument) message.setJson(result);
  else message.setXml(result instanceof XmlElement ? result : payloadElement('text', result));
  // As upstream, CSV is labelled text/xml until the flow sets messageType.
  message.setMessageType(
    MediaType[result instanceof JsonDocument ? 'json' : result instanceof XmlElement ? 'xml' : 'soap11'],
  );
}

function styleSheetStep(key: Source, variable: string | undefined, scope: Scope): Step {
  const element = new XmlElement('xslt', SYNAPSE_NAMESPACE).setAttribute('key', key.text);
  const transform = scope.steps([scope.runtime.catalog.readMediator(element, scope.problems)]);
  if (variable !== undefined) {
    return (message) => {
      const copy = message.clone();
      return andThen(transform(copy), (goesOn) => {
        message.variables.set(variable, copy.content?.clone() ?? '');
        return goesOn;
      });
    };
  }
  return (message) =>
    andThen(transform(message), (goesOn) => {
      message.setMessageType(MediaType.xml);
      return goesOn;
    });
}
