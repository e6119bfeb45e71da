import { DOMParser } from '@xmldom/xmldom';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ExclusiveCanonicalization } from 'xml-crypto';
import { parseXml } from '../../xml/reader.ts';
import { canonicalize } from './canonical.ts';

const text = fc.constantFrom('x', ' ', '&amp;&lt;&gt;', '&#13;&#10;&#9;', 'é', '&quot;');
const attributes = fc.tuple(
  fc.shuffledSubarray(['z', 'y', 'a:k', 'b:k', 'xml:lang']),
  text,
  fc.constantFrom('', ' xmlns=""', ' xmlns="urn:d"', ' xmlns:c="urn:c"'),
);
const { element } = fc.letrec<{ element: string }>((tie) => ({
  element: fc
    .tuple(
      fc.constantFrom('e', 'a:e', 'b:e'),
      attributes,
      fc.array(fc.oneof({ maxDepth: 3 }, text, fc.constant('<!--c--><![CDATA[<]]>'), tie('element')), { maxLength: 3 }),
    )
    .map(
      ([name, [names, value, declaration], children]) =>
        `<${name}${declaration}${names.map((each) => ` ${each}="${value}"`).join('')}>${children.join('')}</${name}>`,
    ),
}));

test('agrees with xml-crypto', () => {
  const property = fc.property(element, (xml) => {
    const document = `<r xmlns:a="urn:2" xmlns:b="urn:1">${xml}</r>`;
    const reference = new DOMParser().parseFromString(document, 'text/xml').documentElement!.firstChild;
    expect(canonicalize(parseXml(document).root.firstElement()!)).toBe(
      new ExclusiveCanonicalization().process(reference as never, {}),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('sorts prefixes by code point, and brings in those of the PrefixList', () => {
  const { root } = parseXml('<r xmlns:a="urn:a" xmlns:B="urn:b" xmlns:c="urn:c"><a:e B:k="1"/></r>');
  expect(canonicalize(root.firstElement()!, ['c'])).toBe(
    '<a:e xmlns:B="urn:b" xmlns:a="urn:a" xmlns:c="urn:c" B:k="1"></a:e>',
  );
});
