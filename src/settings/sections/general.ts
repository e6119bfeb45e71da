import { didYouMean } from '../../diagnostics/suggest.ts';
import { jsonXmlOptionsFrom } from '../../message/conversion/options.ts';
import type { Report } from '../spec.ts';
import { defineSection, key } from '../spec.ts';
import { checkMessageFormats, messageFormatKeys } from './message-formats.ts';

export const generalSection = defineSection({
  table: '',
  summary: 'Open tables, and keys that belong to no one area.',
  keys: {
    defaultContentType: key.string('transport.default_content_type', 'Assumed when a message names no content type.', {
      aliases: ['axis2.parameter.DEFAULT_REQUEST_CONTENT_TYPE'],
    }),
    synapseProperties: key.table('synapse_properties', 'Any `synapse.properties` value, by its low-level name.'),
    systemProperties: key.table('system.parameter', 'System properties. `-Dname=value` wins over them.'),
    secrets: key.table('secrets', '`alias = "[plain text]"`, or base64 ciphertext for the internal key store.'),
    handlers: key.tables('synapse_handlers', 'Handlers from `lib/` that see every message.', {
      name: key.string('name', 'Its name in logs.', { required: true }),
      className: key.string('class', 'The class name that a module in `lib/` declares.', { required: true }),
      parameters: key.table('parameter', 'Handed to the handler.'),
    }),
    ...messageFormatKeys,
  },
  check(values, report) {
    checkMessageFormats(values, report);
    checkJsonProperties(values.synapseProperties, report);
  },
});

/** Extensions may read any property, but those for JSON conversion are the engine's alone. */
function checkJsonProperties(properties: ReadonlyMap<string, string>, report: Report<string>): void {
  const known = new Set<string>();
  jsonXmlOptionsFrom((name) => void known.add(name));
  for (const name of properties.keys()) {
    if (!name.startsWith('synapse.commons.') || known.has(name) || /(AutoArray|buildValidNCNames)$/.test(name))
      continue;
    const hint = didYouMean(name, known) ?? 'docs/json.md lists those that apply.';
    report.warn('synapseProperties', 'no-effect', `${name} has no effect`, hint, name);
  }
}
