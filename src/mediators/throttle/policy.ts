import type { Position, Problems } from '../../diagnostics/problems.ts';
import { didYouMean } from '../../diagnostics/suggest.ts';
import type { RateRule } from '../../engine/state.ts';
import { positionOf } from '../../xml/reader.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { type Access, CallerTable, OTHER } from './caller-table.ts';

export interface ThrottlePolicy {
  /** 0 is no limit. */
  readonly concurrency: number;
  readonly callers: CallerTable;
}

/** Replaces a placeholder; undefined, and reported, when it has no value. */
export type Resolve = (text: string, at: Position) => string | undefined;

const THROTTLE_NAMESPACE = 'http://www.wso2.org/products/wso2commons/throttle';
const POLICY_NAMESPACES = ['http://schemas.xmlsoap.org/ws/2004/09/policy', 'http://www.w3.org/ns/ws-policy'];
const OPERATORS = ['Policy', 'All', 'ExactlyOne'];
const ASSERTIONS = ['', 'Mediator', 'Service', 'Operation', 'Module'].map((kind) => `${kind}ThrottleAssertion`);
const ACCESS_TERMS = ['Allow', 'Deny', 'IsAllow', 'Control', 'MaximumCount', 'UnitTime', 'ProhibitTimePeriod'];
const TERMS = [...ASSERTIONS, ...ACCESS_TERMS, 'ID', 'MaximumConcurrentAccess'];

type Terms = Map<string, XmlElement>;

/** The forms of a policy differ only in their nesting, so all are flattened: terms that stand with an ID are its entry. */
export function readPolicy(root: XmlElement, resolve: Resolve, problems: Problems): ThrottlePolicy {
  return new PolicyReader(resolve, problems).read(root);
}

class PolicyReader {
  readonly #resolve: Resolve;
  readonly #problems: Problems;
  readonly #entries: Terms[] = [];
  readonly #general: Terms = new Map();

  constructor(resolve: Resolve, problems: Problems) {
    this.#resolve = resolve;
    this.#problems = problems;
  }

  read(root: XmlElement): ThrottlePolicy {
    const errorsBefore = this.#problems.errorCount;
    this.#gather(root, this.#general);
    const callers = new CallerTable();
    const hasBareRule = ACCESS_TERMS.some((term) => this.#general.has(term));
    if (hasBareRule) callers.add('IP', OTHER, this.#access(this.#general, root));
    for (const terms of this.#entries) this.#addEntry(callers, terms);
    if (this.#general.size + this.#entries.length === 0 && this.#problems.errorCount === errorsBefore) {
      this.#problems.warn('no-effect', positionOf(root), 'this policy sets no limit, so every request is accepted');
    }
    return { concurrency: Math.max(0, this.#number(this.#general.get('MaximumConcurrentAccess')) ?? 0), callers };
  }

  #gather(element: XmlElement, outer: Terms): void {
    const { localName, namespace } = element;
    const isOperator = POLICY_NAMESPACES.includes(namespace) && OPERATORS.includes(localName);
    if (!isOperator && (namespace !== THROTTLE_NAMESPACE || !TERMS.includes(localName))) {
      this.#reportUnknown(element);
      return;
    }
    if (!isOperator) (localName === 'MaximumConcurrentAccess' ? this.#general : outer).set(localName, element);
    const children = element.elements();
    if (children.length === 0 && ASSERTIONS.includes(localName)) {
      const hint = 'Give it a MaximumConcurrentAccess, or entries that each have an ID.';
      this.#problems.error('missing', positionOf(element), `<${element.name}> is empty`, hint);
    }
    let terms = outer;
    for (const child of localName === 'ExactlyOne' ? children.slice(0, 1) : idFirst(children)) {
      if (isId(child)) terms = this.#entries[this.#entries.push(new Map()) - 1]!;
      this.#gather(child, terms);
    }
  }

  #reportUnknown(element: XmlElement): void {
    const { localName } = element;
    const namespace = OPERATORS.includes(localName) ? POLICY_NAMESPACES[0] : THROTTLE_NAMESPACE;
    const names = [...OPERATORS, ...TERMS];
    const hint = names.includes(localName) ? `It must be in the namespace ${namespace}.` : didYouMean(localName, names);
    this.#problems.error('unknown-element', positionOf(element), `a throttle policy has no <${element.name}>`, hint);
  }

  #addEntry(callers: CallerTable, terms: Terms): void {
    const element = terms.get('ID')!;
    const at = positionOf(element);
    const type = (element.attribute('type', THROTTLE_NAMESPACE) ?? element.attribute('type'))?.trim().toUpperCase();
    const id = this.#text(element);
    const access = this.#access(terms, element);
    if (type !== 'IP' && type !== 'DOMAIN') {
      this.#problems.error(
        type ? 'invalid-value' : 'missing',
        at,
        `the type of <${element.name}> must be IP or DOMAIN`,
      );
    } else if (id === '') {
      this.#problems.error(
        'missing',
        at,
        `<${element.name}> is empty`,
        'Write an address, a range, a domain or "other".',
      );
    } else if (id !== undefined && !callers.add(type, id, access)) {
      const hint = 'Write an address, a range such as 10.0.0.5 - 10.0.0.40, or "other". A name needs the type DOMAIN.';
      this.#problems.warn('no-effect', at, `no caller has the address "${id}"`, hint);
    }
  }

  #access(terms: Terms, owner: XmlElement): Access {
    if (terms.has('Deny')) return 'deny';
    if (terms.has('Allow')) return 'allow';
    const isAllow = terms.get('IsAllow');
    if (!isAllow || terms.has('MaximumCount')) return this.#rateRule(terms, owner);
    const text = this.#text(isAllow)?.toLowerCase() ?? 'false';
    if (text !== 'true' && text !== 'false') {
      this.#problems.error('invalid-value', positionOf(isAllow), `<${isAllow.name}> must be true or false`);
    }
    return text === 'true' ? 'allow' : 'deny';
  }

  #rateRule(terms: Terms, owner: XmlElement): RateRule | 'allow' | 'deny' {
    const [maximum, unitTime, prohibitTime = 0] = ['MaximumCount', 'UnitTime', 'ProhibitTimePeriod'].map((name) =>
      this.#number(terms.get(name)),
    );
    const at = positionOf(terms.get('UnitTime') ?? owner);
    const isBlank = (name: string): boolean => !terms.get(name)?.text.trim();
    if (isBlank('MaximumCount')) {
      this.#problems.error('missing', positionOf(owner), 'this entry needs Allow, Deny, or MaximumCount and UnitTime');
    } else if (isBlank('UnitTime') || (unitTime !== undefined && unitTime <= 0)) {
      const [text, hint] = ['UnitTime is missing or zero', 'Give the length of the window in milliseconds.'];
      // Upstream deploys a Control like this, and each request then opens a window of its own.
      if (terms.has('Control')) this.#problems.warn('no-effect', at, `${text}, so the rate is not limited`, hint);
      else this.#problems.error('invalid-value', at, text, hint);
    }
    if (!maximum || maximum < 0) return 'deny';
    return unitTime && unitTime > 0 ? { maximum, unitTime, prohibitTime: Math.max(0, prohibitTime) } : 'allow';
  }

  #number(element: XmlElement | undefined): number | undefined {
    const text = element && this.#text(element);
    if (!text) return undefined;
    // Past any real limit, and still within what every store can count and add to its clock.
    if (/^[+-]?\d+$/.test(text)) return Math.min(Number(text), 1e13);
    this.#problems.error('invalid-value', positionOf(element), `<${element.name}>: "${text}" is not a whole number`);
    return undefined;
  }

  #text(element: XmlElement): string | undefined {
    return this.#resolve(element.text.trim(), positionOf(element))?.trim();
  }
}

function isId(element: XmlElement): boolean {
  return element.is(THROTTLE_NAMESPACE, 'ID');
}

/** An entry starts at its ID, even where that was written last. */
function idFirst(children: readonly XmlElement[]): readonly XmlElement[] {
  const id = children.find(isId);
  return id ? [id, ...children.filter((child) => child !== id)] : children;
}
