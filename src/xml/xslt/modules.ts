import type { XmlElement } from '../tree.ts';
import { attributesOf, isXsl, NeedsSaxon, type SheetSource, XSLT_NAMESPACE } from './sheet.ts';

/** One file of a stylesheet. */
export interface Module {
  readonly source: SheetSource;
  /** It declares version 2.0 or later, where some XPath 1.0 expressions mean something else. */
  readonly isVersion2: boolean;
  readonly level: Level;
}

/** A module with those that it includes. What it imports has a precedence from `lowest` up to, but not, its own. */
export interface Level {
  precedence: number;
  readonly lowest: number;
}

export interface Declaration {
  /** A top-level element, or the root of a stylesheet that is just one literal result. */
  readonly element: XmlElement;
  readonly module: Module;
}

export function isStylesheetElement(element: XmlElement): boolean {
  return (
    element.namespace === XSLT_NAMESPACE && (element.localName === 'stylesheet' || element.localName === 'transform')
  );
}

export function isInclusion(element: XmlElement): boolean {
  return element.namespace === XSLT_NAMESPACE && (element.localName === 'include' || element.localName === 'import');
}

/** The declarations of a stylesheet and all that it includes and imports, from the lowest precedence to the highest. */
export function declarationsOf(main: SheetSource): Declaration[] {
  const all: Declaration[] = [];
  let levels = 0;

  function readLevel(source: SheetSource, path: readonly string[]): void {
    const level = { precedence: 0, lowest: levels };
    const own = readModule(source, level, path);
    level.precedence = levels++;
    all.push(...own);
  }

  function readModule(source: SheetSource, level: Level, outer: readonly string[]): Declaration[] {
    const { root, name } = source;
    const path = [...outer, name];
    if (outer.includes(name)) throw new Error(`the stylesheet includes itself: ${path.join(' > ')}`);
    const module = { source, level, isVersion2: Number(versionOf(source)) >= 2 };
    if (!isStylesheetElement(root)) return [{ element: root, module }];
    return root.elements().flatMap((element) => {
      if (!isInclusion(element)) return element.namespace === XSLT_NAMESPACE ? [{ element, module }] : [];
      const other = source.open(attributesOf(element, 'href!').href);
      if (isXsl(element, 'include')) return readModule(other, level, path);
      readLevel(other, path);
      return [];
    });
  }

  readLevel(main, []);
  return all;
}

function versionOf({ root, name }: SheetSource): string {
  if (isStylesheetElement(root)) {
    const attributes = attributesOf(root, 'version!', 'id', 'exclude-result-prefixes', 'extension-element-prefixes');
    return attributes.version;
  }
  if (root.namespace === XSLT_NAMESPACE) throw new NeedsSaxon(`its root is <${root.name}>`, root);
  const version = root.attribute('version', XSLT_NAMESPACE);
  if (version === undefined) throw new Error(`${name} is not a stylesheet: its root is <${root.name}>`);
  return version;
}
