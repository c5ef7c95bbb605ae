// Listening to a signal that many operations share. Node warns of a leak from the eleventh listener on.

const listeners = new WeakMap<AbortSignal, Set<() => void>>();

/** Calls `listener` once the signal has fired, even if it has already. Returns the function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (signal?.aborted) listener();
  if (!signal || signal.aborted) return () => {};
  const known = listeners.get(signal);
  const all = known ?? new Set();
  if (!known) {
    listeners.set(signal, all);
    signal.addEventListener('abort', () => {
      for (const one of all) one();
    });
  }
  all.add(listener);
  return () => all.delete(listener);
}
