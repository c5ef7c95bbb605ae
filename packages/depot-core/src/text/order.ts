// Orders of text that are the same in every locale.

/** By UTF-16 code units, the default order of `sort`. */
export const byText = (a: string, b: string): number => Number(a > b) - Number(a < b);

export const byPath = (a: { readonly path: string }, b: { readonly path: string }): number => byText(a.path, b.path);

/** By UTF-8 bytes, the order of file formats and other tools. */
export const byBytes = (a: string, b: string): number =>
  // The two orders differ only between a surrogate and a later code unit.
  /[\ud800-\udfff]/.test(a) || /[\ud800-\udfff]/.test(b)
    ? Buffer.compare(Buffer.from(a), Buffer.from(b))
    : byText(a, b);
