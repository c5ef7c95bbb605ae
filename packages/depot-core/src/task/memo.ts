/** What `results` has for `key`; it is computed and remembered the first time. */
export function remembered<K, V>(results: Map<K, V>, key: K, compute: () => V): V {
  if (!results.has(key)) results.set(key, compute());
  return results.get(key) as V;
}

export function memoized<K, V>(compute: (key: K) => V): (key: K) => V {
  const results = new Map<K, V>();
  return (key) => remembered(results, key, () => compute(key));
}

/** Adds an item to those seen, and says whether it is new. */
export function isFirstSight<T>(seen: Set<T>, item: T): boolean {
  return seen.size < seen.add(item).size;
}

/** Appends to the list that `lists` has for `key`, which starts empty. */
export function appendTo<K, V>(lists: Map<K, V[]>, key: K, item: V): void {
  remembered(lists, key, () => []).push(item);
}
