/** A URL without its `user:password@`, or with `standIn` in its place. */
export function withoutUser(url: string, standIn = ''): string {
  return url.replace(/\/\/[^/?#]*@/, `//${standIn}`);
}
