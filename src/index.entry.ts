// What `import … from 'myelin-esb'` gives. docs/extensions.md describes it.
export type * from './engine/extensions/api.ts';
export { defineMediator, type MediatorDeclaration } from './extension/declaration.ts';
export { AbstractFilterMediator, AbstractListMediator } from './extension/list-mediators.ts';
export { createElement, parseXml, writeXml } from './extension/xml.ts';
