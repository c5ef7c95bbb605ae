import { counted } from './amounts.js';

/** The end of a sentence about freeing space: kept closures hold content that "depot ls" does not show. */
export function closuresCaveat(count: number): string {
  return count === 0 ? '' : `, but for the content of ${counted(count, 'kept closure')}; see "depot ls --closures"`;
}
