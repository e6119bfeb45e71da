/** A pattern for any of the words in any case, in the syntax that XSD and JSON Schema share. */
export function inAnyCase(words: readonly string[]): string {
  return words
    .map((word) => word.replace(/[.+*?()[\]{}|\\^]/g, '\\$&'))
    .join('|')
    .replace(/[a-z]/gi, (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`);
}
