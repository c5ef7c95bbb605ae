/** Whether a path has `pattern` in it. A pattern with `*` or `?` has to match from the start to an element's end. */
export function matchesPattern(path: string, pattern = ''): boolean {
  if (!/[*?]/.test(pattern)) return path.includes(pattern);
  // The lengths of the starts of `path` that the pattern so far matches. A regular expression could take for ever.
  let ends = [0];
  for (const symbol of pattern.split('')) {
    const [first] = ends;
    if (first === undefined) return false;
    ends =
      symbol === '*'
        ? Array.from({ length: path.length - first + 1 }, (_, index) => first + index)
        : ends.filter((end) => end < path.length && (symbol === '?' || path[end] === symbol)).map((end) => end + 1);
  }
  return ends.some((end) => end === path.length || path[end] === '/');
}
