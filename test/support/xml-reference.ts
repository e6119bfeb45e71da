import { SaxesParser } from 'saxes';

/** What saxes reads in a document, as a list that leaves out namespace declarations; undefined if it refuses. */
export function saxesEvents(text) {
  const events = [];
  let depth = 0;
  const parser = new SaxesParser({ xmlns: true });
  parser.on('doctype', () => parser.fail('DTDs are off'));
  parser.on('opentag', (tag) => {
    const attributes = Object.values(tag.attributes).filter(
      ({ name, prefix }) => name !== 'xmlns' && prefix !== 'xmlns',
    );
    // A slip of saxes: the standard forbids a prefix that XML 1.1 has unbound on an attribute, as it does on an element.
    if (attributes.some(({ prefix, uri }) => prefix !== '' && uri === '')) parser.fail('unbound prefix');
    events.push(['open', tag.uri, tag.local, attributes.map(({ uri, local, value }) => [uri, local, value])]);
    depth++;
  });
  parser.on('closetag', () => events.push(['close', --depth]));
  parser.on('text', (value) => depth > 0 && addText(events, value));
  parser.on('cdata', (value) => addText(events, value));
  parser.on('comment', (value) => events.push(['comment', value]));
  parser.on('processinginstruction', ({ target, body }) => events.push(['instruction', target, body]));
  try {
    parser.write(text).close();
  } catch {
    return undefined;
  }
  return events;
}

function addText(events, value) {
  if (events.at(-1)[0] === 'text') events.at(-1)[1] += value;
  else if (value !== '') events.push(['text', value]);
}

/** The same list, from our tree. */
export function treeEvents(node, events = [], depth = 0) {
  if (node.kind === 'document') {
    for (const child of node.children) treeEvents(child, events);
  } else if (node.kind === 'element') {
    events.push([
      'open',
      node.namespace,
      node.localName,
      node.attributes.map((a) => [a.namespace, a.localName, a.value]),
    ]);
    for (const child of node.children) treeEvents(child, events, depth + 1);
    events.push(['close', depth]);
  } else if (node.kind === 'text') addText(events, node.value);
  else events.push(node.kind === 'comment' ? ['comment', node.value] : ['instruction', node.target, node.value]);
  return events;
}
