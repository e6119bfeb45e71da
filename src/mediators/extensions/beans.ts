import { didYouMean } from '../../diagnostics/suggest.ts';
import type { Environment, Lifecycle } from '../../engine/extensions/api.ts';
import { instantiate, type Role } from '../../engine/extensions/classes.ts';
import type { Scope } from '../../engine/scope.ts';
import { positionOf } from '../../xml/reader.ts';
import type { XmlElement } from '../../xml/tree.ts';

const ANY: Role = { noun: 'a bean', methods: [] };
const XSI = 'http://www.w3.org/2001/XMLSchema-instance';
const BEAN_ATTRIBUTES = ['id', 'name', 'class', 'init-method', 'destroy-method', 'lazy-init'];
const DEFAULTS = ['scope=singleton', 'singleton=true', 'abstract=false', 'autowire=no', 'autowire=default'];
const PLAIN_ONLY = 'Only plain beans are read: a class, constructor arguments, properties and references.';

function childrenOf(element: XmlElement): XmlElement[] {
  return element.elements().filter(({ localName }) => localName !== 'description');
}

/** Builds beans from plain Spring definitions, each once. They start in the order of their references. */
export class Beans implements Lifecycle {
  readonly #scope: Scope;
  readonly #definitions = new Map<string, XmlElement>();
  readonly #built = new Map<XmlElement, object | undefined>();
  readonly #building = new Set<XmlElement>();
  readonly #lifecycles: Required<Lifecycle>[] = [];
  readonly #started: Required<Lifecycle>[] = [];

  constructor(root: XmlElement, scope: Scope) {
    this.#scope = scope;
    if (root.localName !== 'beans') throw new Error(`Spring definitions start with <beans>, not <${root.name}>`);
    for (const bean of childrenOf(root)) {
      if (bean.localName !== 'bean') this.#refuse(bean);
      const names = `${bean.attribute('id') ?? ''} ${bean.attribute('name') ?? ''}`.match(/[^\s,;]+/g) ?? [];
      for (const name of new Set(names)) {
        if (this.#definitions.has(name))
          scope.error('duplicate', `two beans are named "${name}"`, '', positionOf(bean));
        this.#definitions.set(name, bean);
      }
    }
  }

  async init(environment: Environment): Promise<void> {
    try {
      for (const lifecycle of this.#lifecycles) {
        await lifecycle.init(environment);
        this.#started.unshift(lifecycle);
      }
    } catch (error) {
      await this.destroy();
      throw error;
    }
  }

  async destroy(): Promise<void> {
    try {
      await this.#started.shift()?.destroy();
    } finally {
      if (this.#started.length) await this.destroy();
    }
  }

  /** Undefined, and reported, when it cannot be built. */
  named(name: string, role: Role = ANY, from?: XmlElement): object | undefined {
    const bean = this.#definitions.get(name);
    const at = from && positionOf(from);
    if (!bean)
      return this.#scope.error('missing', `there is no bean "${name}"`, didYouMean(name, this.#definitions.keys()), at);
    if (this.#building.has(bean))
      return this.#scope.error('unsupported', `the bean "${name}" refers to itself`, PLAIN_ONLY, at);
    if (!this.#built.has(bean)) {
      this.#building.add(bean);
      this.#built.set(bean, this.#build(bean, role));
      this.#building.delete(bean);
    }
    return this.#built.get(bean);
  }

  #build(bean: XmlElement, role: Role): object | undefined {
    const { problems, runtime } = this.#scope;
    const at = positionOf(bean);
    for (const { name, value, namespace } of bean.attributes) {
      const isKnown = BEAN_ATTRIBUTES.includes(name) || DEFAULTS.includes(`${name}=${value}`) || namespace === XSI;
      if (!isKnown) this.#refuse(bean, `${name}="${value}"`);
    }
    const className = bean.attribute('class');
    if (!className) return this.#scope.error('missing', '<bean> needs the attribute "class"', undefined, at);
    const properties = [];
    const parameters: unknown[] = [];
    for (const child of childrenOf(bean)) {
      if (child.localName === 'property') {
        properties.push({ name: child.attribute('name') ?? '', value: this.#valueIn(child), at: positionOf(child) });
      } else if (child.localName === 'constructor-arg' && child.attribute('name') === undefined) {
        parameters[Number(child.attribute('index') ?? parameters.length)] = this.#valueIn(child);
      } else this.#refuse(child);
    }
    const instance = instantiate(runtime.catalog.classes, { className, role, at, properties, parameters }, problems);
    if (instance)
      this.#lifecycles.push({
        init: this.#hook(bean, instance, 'init'),
        destroy: this.#hook(bean, instance, 'destroy'),
      });
    return instance;
  }

  #hook(bean: XmlElement, instance: object, phase: 'init' | 'destroy'): (environment?: Environment) => Promise<void> {
    const name = bean.attribute(`${phase}-method`);
    const method: unknown = Reflect.get(instance, name ?? phase);
    if (name && typeof method !== 'function') {
      this.#scope.error('invalid-value', `the bean has no method "${name}"`, undefined, positionOf(bean));
    }
    return async (environment) => (typeof method === 'function' ? method.call(instance, environment) : undefined);
  }

  /** Of a `<property>`, `<constructor-arg>` or `<entry>`. */
  #valueIn(holder: XmlElement): unknown {
    const ref = holder.attribute('ref') ?? holder.attribute('value-ref');
    if (ref !== undefined) return this.named(ref, ANY, holder);
    const [child] = childrenOf(holder);
    if (child) return this.#value(child);
    return (
      holder.attribute('value') ??
      this.#scope.error('missing', `<${holder.name}> needs a value`, '', positionOf(holder))
    );
  }

  #value(element: XmlElement): unknown {
    const keyed = (read: (child: XmlElement) => unknown): object =>
      Object.fromEntries(childrenOf(element).map((child) => [child.attribute('key'), read(child)]));
    switch (element.localName) {
      case 'value':
        return element.text;
      case 'null':
        return null;
      case 'ref':
        return this.named(element.attribute('bean') ?? element.attribute('local') ?? '', ANY, element);
      case 'bean':
        return this.#build(element, ANY);
      case 'list':
      case 'set':
      case 'array':
        return childrenOf(element).map((child) => this.#value(child));
      case 'map':
        return keyed((entry) => this.#valueIn(entry));
      case 'props':
        return keyed((prop) => prop.text.trim());
      default:
        return this.#refuse(element);
    }
  }

  #refuse(element: XmlElement, what = `<${element.name}>`): undefined {
    return this.#scope.error('unsupported', `Spring's ${what} is not supported here`, PLAIN_ONLY, positionOf(element));
  }
}
