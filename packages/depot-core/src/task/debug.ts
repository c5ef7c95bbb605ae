// A log of requests, locks and choices, for whoever looks for a fault. The command prints it when DEPOT_DEBUG is set.

type Listener = (line: string) => void;

const listeners = new Set<Listener>();

/** Calls `listener` with each line of this process's debug log, until the function that it returns is called. */
export function listenToDebugLog(listener: Listener): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/** A URN lets its reader decrypt the content, and a URL may hold a password or a signed query. */
function withoutSecrets(text: string): string {
  return text
    .replace(/(urn:eris\w*:\w{8})\w+/gi, '$1…')
    .replace(/(\w:\/\/)[^\s/]*@/g, '$1')
    .replace(/(\w:\/\/[^\s?]*\?)(?!urn:blake2b:)\S+/g, '$1…');
}

export function debug(topic: 'request' | 'lock' | 'bundle', text: string): void {
  for (const listener of listeners) listener(`${topic}: ${withoutSecrets(text)}`);
}
