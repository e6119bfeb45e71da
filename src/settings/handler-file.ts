import type { Problems } from '../diagnostics/problems.ts';
import { positionOf } from '../xml/reader.ts';
import type { Table } from './entries.ts';
import { addEntry, addRow, childrenNamed, readRoot } from './xml-files.ts';

const STOCK_CLASS = /^org\.wso2\.(?:carbon\.mediation|micro\.integrator)\.initializer\.handler\./;

/** Adds the handlers of a synapse-handlers.xml to `[[synapse_handlers]]`. */
export function addHandlers(table: Table, file: string, problems: Problems): void {
  for (const handler of childrenNamed(readRoot(file, 'handlers', problems), 'handler')) {
    const className = handler.attribute('class')?.trim();
    if (className && STOCK_CLASS.test(className)) {
      problems.warn('no-effect', positionOf(handler), `${className} has no effect: it concerns the Carbon runtime`);
      continue;
    }
    const row = addRow(table, 'synapse_handlers', handler);
    addEntry(row, 'name', handler.attribute('name'), handler);
    addEntry(row, 'class', className, handler);
    for (const parameter of childrenNamed(handler, 'parameter')) {
      const [name, value, at] = [parameter.attribute('name'), parameter.attribute('value'), positionOf(parameter)];
      if (name && value !== undefined) row.entries.set(`parameter.${name}`, { value, at });
      else problems.error('missing', at, `a handler's <parameter> needs the attributes "name" and "value"`);
    }
  }
}
