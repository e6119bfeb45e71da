import { distance } from 'fastest-levenshtein';

/** A hint that names the candidate closest to a misspelt word, when one is close enough to be the intended one. */
export function didYouMean(word: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bestDistance = Math.min(3, Math.floor(word.length / 3)) + 1;
  for (const candidate of candidates) {
    const edits = distance(word.toLowerCase(), candidate.toLowerCase());
    if (edits < bestDistance) [best, bestDistance] = [candidate, edits];
  }
  return best === undefined ? undefined : `Did you mean "${best}"?`;
}
