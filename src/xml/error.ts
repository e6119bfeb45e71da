import { placeAfter } from '../platform/charset.ts';

/** Input that is not well-formed XML, or that passes a limit. The message leaves out the place. */
export class XmlError extends Error {
  override readonly name = 'XmlError';
  readonly line: number;
  readonly column: number;

  constructor(message: string, line: number, column: number) {
    super(message);
    this.line = line;
    this.column = column;
  }
}

/** An error at the point that follows the given text. */
export function errorAfter(before: string, message: string): XmlError {
  const { line, column } = placeAfter(before);
  return new XmlError(message, line, column);
}
