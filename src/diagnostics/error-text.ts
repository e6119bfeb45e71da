/** The text of anything that was thrown. */
export function errorText(error: unknown): string {
  // Connecting to a name with several addresses fails with one of these, which has no text of its own.
  if (error instanceof AggregateError && !error.message) return error.errors.map(errorText).join('; ');
  return error instanceof Error ? error.message : String(error);
}
