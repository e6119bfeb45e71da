/** A small seeded generator, for tests that make many inputs quickly. */
export class Dice {
  #state;

  constructor(seed) {
    this.#state = seed;
  }

  /** A whole number from 0 up to, but not including, `limit`. */
  below(limit) {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    let mixed = Math.imul(this.#state ^ (this.#state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) % limit;
  }

  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(items) {
    return items[this.below(items.length)];
  }

  /** Up to `most` results of `make`, joined. */
  some(most, make, separator = '') {
    return Array.from({ length: this.below(most + 1) }, make).join(separator);
  }
}

const NAMES = ['a', 'b', 'ab', 'p:a', 'q:a', 'p:b', 'pp:a', 'é', 'p:日本', 'a-1.x', '_'];
const ATTRIBUTES = ['x', 'y', 'p:x', 'q:x', 'xml:lang', 'ü', 'xmlnsx'];
const DECLARATIONS = [
  'xmlns="urn:d"',
  'xmlns=""',
  'xmlns:p="urn:other"',
  "xmlns:q='urn:p'",
  'xmlns:pp=" urn:&#97;&amp; "',
];
const TEXTS = [
  't',
  ' ',
  '\n',
  '\r\n',
  '\r',
  '\t',
  'é😀',
  '&amp;',
  '&lt;',
  '&#13;',
  '&#x1F600;',
  '&apos;',
  '>',
  ']',
  'p:n',
  '\u0085\u2028',
];
const MISC = ['<!--c-->', '<!-- - < -->', '<?pi?>', '<?pi  a?b\r\n?>', '<?xml-x y?>', '\n'];
const PROLOGS = [
  '',
  '',
  '',
  '<?xml version="1.0"?>',
  "<?xml version='1.0' encoding='UTF-8' standalone='yes' ?>",
  '<?xml version="1.1"?>',
];

function wildElement(dice, depth, rootDeclarations = '') {
  const name = dice.pick(NAMES);
  const attribute = () =>
    ` ${dice.pick(ATTRIBUTES)}${dice.pick(['=', ' = '])}"${dice.some(2, () => dice.pick(TEXTS))}"`;
  const many = dice.oneIn(40) ? dice.some(20, (_, i) => ` n${dice.oneIn(20) ? 0 : i}=''`) : '';
  const declaration = !rootDeclarations && dice.oneIn(4) ? ` ${dice.pick(DECLARATIONS)}` : '';
  const tag = `<${name}${dice.some(dice.oneIn(5) ? 2 : 1, attribute)}${rootDeclarations}${declaration}${many}${dice.pick(['', '', '\n'])}`;
  if (depth === 0 || dice.oneIn(5)) return `${tag}/>`;
  const part = () =>
    dice.oneIn(2) ? wildElement(dice, depth - 1) : dice.pick(dice.oneIn(4) ? [...MISC, '<![CDATA[<&]]\r]]>'] : TEXTS);
  return `${tag}>${dice.some(4, part)}</${name}${dice.pick(['', '', ' '])}>`;
}

/** A document that uses every corner of the syntax. Most, but not all, are well-formed. */
export function wildDocument(dice) {
  const misc = () => dice.some(1, () => dice.pick(MISC));
  const root = wildElement(dice, 3, ' xmlns:p="urn:p" xmlns:q="urn:q" xmlns:pp="urn:pp"');
  return dice.pick(PROLOGS) + misc() + root + misc();
}

const DAMAGE = [
  ...'<>&;"\'=/:!?-[]# \t\r\0\x01\x7f1xé\u0085\u00b7\u00d7\u2028\ufeff\ufffe\uffff\ud7ff',
  ...[
    ']]>',
    '--',
    '<!--',
    '-->',
    '<![CDATA[',
    '<?',
    '?>',
    '<?xml ',
    '<?XML?>',
    '</a>',
    '<a>',
    '<a/>',
    '<!DOCTYPE a>',
    'xmlns',
    'xmlns:',
    'xml:',
  ],
  ...[
    '&#0;',
    '&#1;',
    '&#xD800;',
    '&#X41;',
    '&#x110000;',
    '&e;',
    '&#;',
    ' xmlns:p=""',
    ' xmlns:xml="u"',
    ' x="1"',
    '\u{f0000}',
  ],
  ...[' xmlns:z="http://www.w3.org/2000/xmlns/"', ' xmlns="http://www.w3.org/XML/1998/namespace"'],
];

export function damaged(dice, text) {
  const characters = [...text];
  for (let edits = 1 + dice.below(2); edits > 0; edits--) {
    const at = dice.below(characters.length + 1);
    if (dice.oneIn(15)) characters.length = at;
    else characters.splice(at, dice.below(3), dice.oneIn(4) ? '' : dice.pick(DAMAGE));
  }
  return characters.join('');
}

function tameElement(dice, depth) {
  const name = dice.pick(['a', 'a', 'b', 'c', 'p:a', 'p:b']);
  const value = () => dice.pick(['1', '2', '3', '2.5', '-4', 'x', 'xy z', ' é ']);
  const attributes = ['n', 'k', 'p:n'].map((attribute) => (dice.oneIn(3) ? ` ${attribute}="${value()}"` : '')).join('');
  if (depth === 0 || dice.oneIn(4)) return `<${name}${attributes}>${dice.some(1, value)}</${name}>`;
  const part = () =>
    dice.oneIn(4) ? dice.pick([value(), ' ', '&amp;', '<!--c-->', '<?pi v?>']) : tameElement(dice, depth - 1);
  return `<${name}${attributes}>${dice.some(4, part)}</${name}>`;
}

/** A well-formed document with few names and values, so that generated queries find things in it. */
export function tameDocument(dice) {
  return `<r xmlns:p="urn:p">${tameElement(dice, 3)}${dice.some(3, () => tameElement(dice, 2))}</r>`;
}

const AXES = [
  'ancestor',
  'ancestor-or-self',
  'descendant',
  'descendant-or-self',
  'following',
  'following-sibling',
  'parent',
  'preceding',
  'preceding-sibling',
  'self',
];

function step(dice, depth) {
  if (dice.oneIn(12)) return dice.pick(['.', '..']);
  const test = dice.pick([
    'a',
    'a',
    'b',
    'c',
    'p:a',
    'p:*',
    '*',
    '*',
    '*',
    'node()',
    'text()',
    'comment()',
    'processing-instruction()',
  ]);
  const predicates = depth > 0 && dice.oneIn(2) ? dice.some(2, () => `[${predicate(dice, depth - 1)}]`) : '';
  return `${dice.oneIn(4) ? `${dice.pick(AXES)}::` : ''}${test}${predicates}`;
}

function predicate(dice, depth) {
  const simple = ['1', '1', '2', 'last()', 'position() < 3', 'position() = last() - 1', '@n', '@n > 1', 'count(*)'];
  return dice.oneIn(2) ? dice.pick(simple) : dice.pick([nodeSet, truth])(dice, depth);
}

export function nodeSet(dice, depth = 2) {
  if (depth > 0 && dice.oneIn(8)) return `${nodeSet(dice, depth - 1)} | ${nodeSet(dice, depth - 1)}`;
  if (depth > 0 && dice.oneIn(8)) return `(${nodeSet(dice, depth - 1)})[${predicate(dice, depth - 1)}]`;
  const more = dice.some(2, () => dice.pick(['/', '/', '//']) + step(dice, depth));
  const attribute = dice.oneIn(5) ? dice.pick(['/@n', '//@k', '/@*', '/@p:n', '/@n/..']) : '';
  return dice.pick(['//', '//', '', '/r/', './/']) + step(dice, depth) + more + attribute;
}

function number(dice, depth) {
  if (depth <= 0) return dice.pick(['0', '1', '2', '1.5', '-1']);
  const next = () => number(dice, depth - 1);
  return dice.pick([
    next,
    () => `${dice.pick(['count', 'sum', 'number'])}(${nodeSet(dice, depth - 1)})`,
    () => `(${next()} ${dice.pick(['+', '-', '*', 'div', 'mod'])} ${next()})`,
    () => `${dice.pick(['floor', 'ceiling', 'round', '-'])}(${next()})`,
    () => `string-length(${text(dice, depth - 1)})`,
  ])();
}

export function text(dice, depth = 2) {
  if (depth <= 0) return dice.pick(["'x'", "''", "'2'", "' '", '"y z"']);
  const next = () => text(dice, depth - 1);
  return dice.pick([
    () =>
      `${dice.pick(['string', 'string', 'name', 'local-name', 'namespace-uri', 'normalize-space'])}(${nodeSet(dice, depth - 1)})`,
    () => `${dice.pick(['concat', 'substring-before', 'substring-after'])}(${next()}, ${next()})`,
    () => `substring(${next()}, ${number(dice, depth - 1)}${dice.some(1, () => `, ${number(dice, depth - 1)}`)})`,
    () => `translate(${next()}, ${next()}, ${next()})`,
  ])();
}

export function truth(dice, depth = 2) {
  const operand = () => `(${dice.pick([nodeSet, nodeSet, number, text, depth > 0 ? truth : number])(dice, depth - 1)})`;
  return dice.pick([
    () => `${operand()} ${dice.pick(['=', '=', '!=', '<', '<=', '>', '>='])} ${operand()}`,
    () => `${operand()} ${dice.pick(['and', 'or'])} ${operand()}`,
    () => `${dice.pick(['not', 'boolean'])}${operand()}`,
    () => `${dice.pick(['contains', 'starts-with'])}(${text(dice, depth)}, ${text(dice, depth - 1)})`,
  ])();
}

/** An XPath 1.0 expression of any type, for a `tameDocument`. */
export function anyXPath(dice) {
  return dice.pick([nodeSet, nodeSet, nodeSet, number, text, truth])(dice, 2);
}
