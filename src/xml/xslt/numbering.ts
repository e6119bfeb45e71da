import type { XmlElement } from '../tree.ts';
import { WALKS } from '../xpath/axes.ts';
import { NodeTest } from '../xpath/node-test.ts';
import { asNumber, numberText, rootOf, type XPathNode } from '../xpath/values.ts';
import { grouped } from './format-number.ts';
import { anyOf } from './patterns.ts';
import type { Scope } from './scope.ts';
import { attributesOf, NeedsSaxon } from './sheet.ts';
import type { Compute, Instruction } from './transformation.ts';

type Matches = (node: XPathNode) => boolean;
/** The numbers that nodes have been given, so that numbering a long list takes linear time. */
type Known = Map<XPathNode, number>;

const ANY_NODE = new NodeTest(undefined);
const ROMAN = Object.entries({
  m: 1000,
  cm: 900,
  d: 500,
  cd: 400,
  c: 100,
  xc: 90,
  l: 50,
  xl: 40,
  x: 10,
  ix: 9,
  v: 5,
  iv: 4,
  i: 1,
});

/** `xsl:number`. */
export function numbering(element: XmlElement, scope: Scope): Instruction {
  const attributes = attributesOf(
    element,
    'value',
    'level',
    'count',
    'from',
    'format',
    'grouping-separator',
    'grouping-size',
  );
  const { value, format = '1', 'grouping-separator': separator = '', 'grouping-size': size = '' } = attributes;
  // Separators and tokens alternate, starting and ending with a separator that may be empty.
  const parts = format.split(/([\p{L}\p{N}]+)/u);
  const isKnown = parts.length > 1 && parts.every((part, i) => i % 2 === 0 || /^(0*1|[aAiI])$/.test(part));
  if (!isKnown || /[{}]/.test(format + separator + size))
    throw new NeedsSaxon(`<${element.name}> has the format ${JSON.stringify(format)}`, element);
  const groups = separator && Number(size) > 0 ? [Number(size)] : [];
  const given = value === undefined ? undefined : asNumber(scope.expression(element, value));
  const numbers: Compute<number[]> = given ? (node, run) => [Math.round(given(node, run))] : counter(element, scope);
  return (node, run) => {
    const texts = numbers(node, run).map((number, i) => {
      const at = Math.min(2 * i + 1, parts.length - 2);
      const before = i === 0 ? '' : at > 1 ? parts[at - 1] : '.';
      return before + spell(number, parts[at]!, groups, separator);
    });
    run.result.text(parts[0] + texts.join('') + parts.at(-1));
  };
}

function counter(element: XmlElement, scope: Scope): Compute<number[]> {
  const level = element.attribute('level') ?? 'single';
  const sources = [element.attribute('count'), element.attribute('from')];
  const [count, from] = sources.map((source) =>
    source === undefined ? undefined : anyOf(scope.pattern(element, source)),
  );
  if (!['single', 'multiple', 'any'].includes(level)) throw new NeedsSaxon(`"${level}" is not a level`, element);
  const usesVariables = sources.some((source) => source?.includes('$'));
  return (node, run) => {
    const counts: Matches = count ? (other) => count(other, run) : (other) => isLike(other, node);
    const starts: Matches = (other) => from?.(other, run) ?? false;
    const known: Known = usesVariables ? new Map() : run.keep(element, () => new Map());
    if (level === 'any') return countBefore(node, counts, starts, known);
    const counted: XPathNode[] = [];
    for (let at: XPathNode | undefined = node; at; at = starts(at) ? undefined : at.parent)
      if (counts(at)) counted.unshift(at);
    return (level === 'single' ? counted.slice(-1) : counted).map((each) => placeAmongSiblings(each, counts, known));
  };
}

function isLike(a: XPathNode, b: XPathNode): boolean {
  if (a.kind === 'element' && b.kind === 'element') return a.is(b.namespace, b.localName);
  return a.kind === 'instruction' && b.kind === 'instruction' ? a.target === b.target : a.kind === b.kind;
}

function placeAmongSiblings(node: XPathNode, counts: Matches, known: Known): number {
  let place = 1;
  WALKS['preceding-sibling'](node, ANY_NODE, (sibling) => {
    if (!counts(sibling)) return false;
    place += known.get(sibling) ?? 1;
    return known.has(sibling);
  });
  known.set(node, place);
  return place;
}

function countBefore(node: XPathNode, counts: Matches, starts: Matches, known: Known): number[] {
  const owner = node.kind === 'attribute' || node.kind === 'namespace' ? node.parent : node;
  if (!known.has(owner)) {
    let total = 0;
    WALKS['descendant-or-self'](rootOf(node), ANY_NODE, (other) => {
      if (starts(other)) total = 0;
      if (counts(other)) total++;
      if (other === owner || counts(other)) known.set(other, total);
      return false;
    });
  }
  return [known.get(owner)!].filter((total) => total > 0);
}

function spell(number: number, token: string, groups: readonly number[], separator: string): string {
  if (!(number >= 0 && Number.isFinite(number))) return numberText(number);
  const lower = token.toLowerCase();
  if (number === 0 || lower.endsWith('1') || (lower === 'i' && number >= 10_000)) {
    return grouped(numberText(number).padStart(token.length, '0'), groups, separator);
  }
  const text = lower === 'a' ? letters(number) : roman(number);
  return token === lower ? text : text.toUpperCase();
}

function letters(number: number): string {
  return number === 0 ? '' : letters(Math.floor((number - 1) / 26)) + String.fromCharCode(97 + ((number - 1) % 26));
}

function roman(number: number): string {
  const found = ROMAN.find(([, worth]) => worth <= number);
  return found ? found[0] + roman(number - found[1]) : '';
}
