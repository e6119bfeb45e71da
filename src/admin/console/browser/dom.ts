export type Child = Node | string | number | false | undefined | readonly Child[];
export type Attributes = Readonly<Record<string, string | number | boolean | undefined | ((event: never) => unknown)>>;

function nodesOf(child: Child): (Node | string)[] {
  if (child === false || child === undefined) return [];
  if (typeof child !== 'object') return [String(child)];
  return child instanceof Node ? [child] : child.flatMap(nodesOf);
}

/** Strings become text nodes. Nothing in the console parses markup, and the page's policy forbids it. */
export function fill(parent: Element, ...children: Child[]): void {
  const fragment = document.createDocumentFragment();
  for (const node of nodesOf(children)) fragment.append(node);
  parent.replaceChildren(fragment);
}

function build<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name.slice('on'.length), value as EventListener);
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : String(value));
  }
  fill(element, children);
  return element;
}

/** An element. A string in place of the attributes is its class. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes | string = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const all = typeof attributes === 'string' ? { class: attributes || undefined } : attributes;
  return build(document.createElement(tag), all, children);
}

export function svg(tag: string, attributes: Attributes, ...children: Child[]): SVGElement {
  return build(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/** Like `fill`, for content that is drawn again and again: the focus stays on the same control, or else in the page. */
export function refill(parent: Element, ...children: Child[]): void {
  const keyOf = (element: Element): string | null =>
    element.getAttribute('data-key') ?? element.getAttribute('href') ?? element.textContent;
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  fill(parent, children);
  if (!focused) return;
  const same = [...parent.querySelectorAll<HTMLElement>('a, button')].find((other) => keyOf(other) === keyOf(focused));
  (same ?? parent.closest('main'))?.focus({ preventScroll: true });
}
