import { distance } from 'fastest-levenshtein';

/** Up to three candidates that `word` may be a slip for, closest first. */
export function nearest(word: string, candidates: Iterable<string>): string[] {
  const tolerance = Math.max(2, Math.floor(word.length / 4));
  return [...new Set(candidates)]
    .filter((candidate) => Math.abs(candidate.length - word.length) <= tolerance)
    .map((candidate) => ({ candidate, edits: distance(word.toLowerCase(), candidate.toLowerCase()) }))
    .filter(({ edits }) => edits <= tolerance)
    .sort((a, b) => a.edits - b.edits)
    .slice(0, 3)
    .map(({ candidate }) => candidate);
}
