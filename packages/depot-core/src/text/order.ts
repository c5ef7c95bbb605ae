// Orders of text that are the same in every locale.

/** By UTF-16 units, as `sort` has it. */
export const byText = (a: string, b: string): number => Number(a > b) - Number(a < b);

export const byPath = (a: { readonly path: string }, b: { readonly path: string }): number => byText(a.path, b.path);

/** By UTF-8 bytes, as file formats and other tools have it. */
export const byBytes = (a: string, b: string): number => Buffer.compare(Buffer.from(a), Buffer.from(b));
