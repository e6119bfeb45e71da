import { errorText } from '../../../diagnostics/error-text.ts';
import type { Resource } from '../../../message/resource.ts';
import { XmlError } from '../../../xml/reader.ts';
import type { SheetSource } from '../../../xml/xslt/sheet.ts';
import { Imports } from '../../imports.ts';

/** A stylesheet's imports, as the compiler takes them. */
export class SheetSources extends Imports {
  of(resource: Resource): SheetSource {
    const { key } = resource;
    try {
      return {
        name: key,
        path: this.pathOf(resource),
        root: resource.xml,
        open: (href) => this.of(this.open(href, resource)),
      };
    } catch (error) {
      const place = error instanceof XmlError ? ` (line ${error.line}, column ${error.column})` : '';
      throw new Error(`"${key}" is not XML: ${errorText(error)}${place}`);
    }
  }
}
