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
  let line = 1;
  let lineStart = 0;
  for (let i = 0; i < before.length; i++) {
    const code = before.charCodeAt(i);
    if (code === 10 || (code === 13 && before.charCodeAt(i + 1) !== 10)) {
      line++;
      lineStart = i + 1;
    }
  }
  return new XmlError(message, line, before.length - lineStart + 1);
}
