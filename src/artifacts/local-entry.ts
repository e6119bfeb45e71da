import { defineArtifact } from '../engine/define.ts';
import { LOCAL_ENTRIES } from '../engine/kinds.ts';
import { loadLocation } from '../engine/locations.ts';
import { attr, child, content, inlineElement, placeOf } from '../engine/spec/index.ts';
import { Resource } from '../message/resource.ts';

export const localEntry = defineArtifact({
  element: 'localEntry',
  summary: 'Text, XML or a file that other artifacts refer to by key.',
  isResource: true,
  shape: {
    key: attr.name('Its key.').required(),
    src: attr.name('A `file:` or HTTP URL to read it from, at load.'),
    text: content.text('Its text.'),
    xml: content.xml('Its XML.'),
    prose: child.text('Prose for people.').named('description'),
  },
  kind: () => LOCAL_ENTRIES,
  name: ({ key }) => key,
  async compile(fields, scope) {
    const { key, src, text, xml } = fields;
    if (xml[1])
      scope.error('conflict', '<localEntry> holds more than one element', 'Wrap them in one.', placeOf(xml[1]));
    if (src === undefined) {
      const element = xml[0] && inlineElement(xml[0]);
      return new Resource(key, xml[0]?.xml ?? text?.trim() ?? '', { element });
    }
    const at = placeOf(fields, 'src');
    const location = scope.resolve(src, at);
    const loaded = location === undefined ? undefined : await loadLocation(scope, location, at);
    return loaded && new Resource(key, loaded.bytes, { location: loaded.location });
  },
});
