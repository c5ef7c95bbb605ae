// Finding lines in a sorted text by bisection, so that a look-up does not pay for the size of the store.

function firstLineFrom(text: string, key: string): number {
  let [low, high] = [0, text.length];
  while (low < high) {
    const end = text.indexOf('\n', (low + high) >>> 1);
    const start = text.lastIndexOf('\n', end - 1) + 1;
    if (text.slice(start, end) < key) low = end + 1;
    else high = start;
  }
  return low;
}

/** The part of `text` whose lines begin with `prefix`. Each line of `text` must have its line end. */
export function linesStartingWith(text: string, prefix: string): string {
  const start = firstLineFrom(text, prefix);
  let end = start;
  while (text.startsWith(prefix, end)) end = text.indexOf('\n', end) + 1;
  return text.slice(start, end);
}
