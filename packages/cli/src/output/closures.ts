import type { Store } from '@eris-depot/core/store/store';
import { counted } from './amounts.js';

/** The end of a sentence about freeing space: kept closures hold content that "depot ls" does not show. */
export function closuresCaveat(store: Store): string {
  const { size } = store.names().closures;
  return size === 0 ? '' : `, but for the content of ${counted(size, 'kept closure')}; see "depot ls --closures"`;
}
